# The planner and the follower for real robots, as fleet.launch.py starts them. Copy this file, put in your site and your
# robots' limits, and pass it as params_file. planner.yaml and docs/driving.md have the parameters that are left out.
/**/mapf_lra_planner:
  ros__parameters:
    roadmap_file: ""           # any format of docs/formats.md; empty to wait for the roadmap topic
    robots: ""                 # such as [r1, r2]: in the fleet as soon as their odometry is heard

    idle_robots: make_way      # a goal is a robot's last stop, so robots step aside and share stations
    stall_timeout: 15.0        # seconds after which a robot that cannot drive is planned round
    time_limit: 2.0            # seconds for which a request is improved before it is answered
    threads: 1                 # leaves a core to the follower

    radius: 0.25               # metres
    speed: 0.5                 # m/s
    turn_rate: 1.0             # rad/s
    acceleration: 1.0          # m/s^2
    turn_acceleration: 3.0     # rad/s^2
    margin_m: 0.1              # each robot must stay within 0.4 of this of its path, localisation error included
    margin_s: 0.2              # a control period and the latency

/**/mapf_lra_follower:
  ros__parameters:
    output: twist              # on <agent>/cmd_vel; twist_stamped for a base that takes TwistStamped
    period: 0.05               # seconds between commands
    latency: 0.1               # most seconds from a command until the wheels obey it
    acceleration: 1.0          # m/s^2 at which the weakest robot can brake
    turn_acceleration: 3.0     # rad/s^2

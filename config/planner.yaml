# The planner node's parameters, with their defaults. Copy this file, change what you need, and pass it as params_file.
# All but map_topic can also be changed while the node runs, and count from the next request.
/**:
  ros__parameters:
    # Planning. A service call or an action goal may override delta, objective and time_limit.
    engine: hybrid             # hybrid proves a global bound; smt is the paper's algorithm
    delta: 0.05                # stop once the cost is proved within 1 + delta of the best
    objective: sum_of_costs    # or makespan, or energy
    time_limit: 10.0           # wall-clock seconds for a request; negative for no limit
    seed: 0
    split: 0.5                 # where the smt engine bisects between bound and cost
    move_factor: 2.0           # energy: the price of a second of moving
    wait_factor: 1.0           # energy: the price of a second of waiting
    threads: 2                 # or 1
    table_memory_mb: 512.0     # kept for distance tables

    # Timing, in seconds on the node's clock.
    start_delay: 1.0           # from publishing a request's first plan until motion begins
    commit_horizon: 1.0        # a new plan keeps the old motion this long; cover your robots' latency and braking
    restart_lateness: 3.0      # a robot later than this has the fleet replanned, with no stop; negative for never
    stall_timeout: 15.0        # a robot that may drive and has not for so long is planned round; negative for never

    # Robots. Real ones need a turn rate and both margins; see docs/driving.md.
    radius: 0.25               # metres
    speed: 1.0                 # m/s
    turn_rate: 0.0             # rad/s on the spot; 0 plans no time for turns
    acceleration: 0.0          # m/s^2, for speeding up and for braking; 0 plans no time for it
    turn_acceleration: 0.0     # rad/s^2; 0 plans no time for it
    idle_robots: stay          # or make_way: a goal is a last stop, after which a robot may be moved aside
    margin_m: 0.0              # metres kept between rims,
    margin_s: 0.0              # even if a robot is this many seconds late
    robots: ""                 # such as [r1, r2]: watched from the start, and obstacles once their pose is known
    # robot:                   # a robot's own radius, speed, weight, turn_rate or accelerations
    #   r2: {radius: 0.4, speed: 0.5}

    # Poses.
    pose_topic: odom           # <agent>/odom: an Odometry, PoseStamped or PoseWithCovarianceStamped
    pose_timeout: 1.0          # seconds for which a pose is fresh; negative for ever
    transform_timeout: 1.0     # seconds for which a transform that is not static is trusted; negative for ever
    snap_distance: 1.0         # metres within which a goal snaps to a vertex, and a robot to the roadmap
    start_tolerance: 0.25      # metres by which a fresh pose may differ from a stated start

    # The roadmap comes from this file, from the roadmap topic, or from an occupancy grid.
    roadmap_file: ""           # any format of docs/formats.md
    map_topic: ""              # such as /map: build the roadmap from it, or restrict a given one by its walls
    frame_id: map              # for a roadmap that names no frame

    # Choices for reading it. Empty, 0 and -1 mean that none is made.
    roadmap_level: ""          # Open-RMF or LIF
    roadmap_graph: -1          # Open-RMF building file
    roadmap_vehicle_type: ""   # LIF
    roadmap_load: ""           # LIF: unloaded, loaded or a load set
    roadmap_neighbours: -1     # grids: 4, 8, 16 or 32
    roadmap_radius: 0.0        # metres of clearance from walls; by default the largest radius above
    roadmap_spacing: 0.0       # metres between vertices made from an occupancy map
    roadmap_map: ""            # a map_server file: its walls close edges to robots that do not fit
    roadmap_keepout: ""        # a keep-out mask, whose marked cells count as walls
    roadmap_map_level: ""      # the level of a building that the map and the keep-out mask show
    roadmap_door_time: -1.0    # seconds for an Open-RMF door to open (4)
    roadmap_lift_time: -1.0    # seconds before entering an Open-RMF lift, and before leaving it (4)
    roadmap_floor_time: 0.0    # seconds for a lift to go from one level to the next (1)
    roadmap_dock_time: -1.0    # seconds before driving onto an Open-RMF dock (5)

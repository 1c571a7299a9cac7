# One robot's timed motion: straight and at constant speed from each pose to the next.

string name
nav_msgs/Path path  # each pose is stamped with its time; a wait is two poses at one place
string[] vertices   # for each pose, its vertex; empty off the roadmap
bool[] no_wait      # for each pose, whether the robot may stop there only to turn

# While this stays the same, the robot continues the last trajectory; see start_distance.
# A new value means that the robot starts afresh, at rest on the first pose.
uint64 track_id

float64 radius          # metres, without any margin
float64 speed           # m/s
float64 turn_rate       # rad/s; zero: no time was planned for turns
bool use_final_heading  # the last pose's orientation was asked for: turn to it after arrival

float64 acceleration       # m/s^2; zero: none was planned
float64 turn_acceleration  # rad/s^2; zero: none was planned

# Metres along the track at which the first pose lies. All trajectories with one track_id have the same place at the
# same distance, as far as the robot may drive before it switches. Their stamps differ only if the follower reports
# FleetProgress.plan_id: a new plan then begins where each robot really is.
float64 start_distance

Stop[] stops         # that it has yet to make
uint32[] stop_poses  # the number of the pose at which it reaches each; fewer, if it is cut off from some
bool has_no_goal     # the last vertex is only where it comes to rest
bool parked          # it is never moved aside

# In a building, for each pose, the number of its level in FleetPlan.levels. On a lift or ramp it lies between two.
float64[] storeys
PathRule[] rules  # for the poses that have any

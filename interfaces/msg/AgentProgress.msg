# How far one robot has come.

string name
uint64 track_id                   # of the trajectory that it follows; zero: none
builtin_interfaces/Time progress  # the stamp on that trajectory up to which it has driven; behind the clock when late
bool moving                       # false only if it is at rest and commanded to stay so
bool lost                         # it is too far from its trajectory to follow it

bool has_pose  # false while its odometry is missing or stale
geometry_msgs/Pose pose

# From its trajectory, so that a restarted planner learns the fleet.
string goal  # the last vertex, unless that is no goal
float64 radius
float64 speed
float64 turn_rate
float64 acceleration
float64 turn_acceleration
Stop[] stops  # that it has yet to make
bool parked

# Metres along its track, as in Trajectory.start_distance.
float64 distance  # up to which it has driven
float64 released  # up to which it may drive; no later plan takes that back

string level  # that it is on, or is nearest to; empty on a roadmap with no levels

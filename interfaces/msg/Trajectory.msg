# One robot's timed motion: straight and at constant speed from each pose to the next.

string name
nav_msgs/Path path  # each pose is stamped with its time; a wait is two poses at one place
string[] vertices   # for each pose, its vertex; empty off the roadmap
bool[] no_wait      # for each pose, whether the robot may stop there only to turn

# While this stays the same, the robot's progress along the last trajectory holds on this one too.
# A new value means that the robot starts afresh, at rest on the first pose.
uint64 track_id

float64 radius          # metres, without any margin
float64 speed           # m/s
float64 turn_rate       # rad/s; zero: no time was planned for turns
bool use_final_heading  # the last pose's orientation was asked for: turn to it after arrival

# A robot needs a door open, or a lift on a level with its doors open.

uint64 id      # rises with each request, also across restarts of the follower
string robot
string device
string level   # empty on a roadmap with no levels
bool rides     # the robot stands in the lift, which is to take it to the level. This replaces its request to enter
bool cleared   # the follower has had the answer, so keep the way open
bool through   # the robot has left the device, or no longer needs it. The request is listed for another 2 s
builtin_interfaces/Time heard  # when it was made, or last answered

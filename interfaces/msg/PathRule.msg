# What holds at one pose of a trajectory, and from there to the next pose.

uint32 pose  # its number
string[] zones
string device  # the door or lift that the robot is in

string[] onward_zones
string onward_device
float64 delay  # seconds for which the robot stands before it goes on

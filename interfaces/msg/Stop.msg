# A vertex to visit on the way.

string at
float64 dwell  # seconds for which the robot stands there

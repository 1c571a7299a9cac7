# A disk that robots must keep clear of.

string name  # for messages; may be empty
float64 radius  # metres
geometry_msgs/Point position
string level  # empty: it is on every level

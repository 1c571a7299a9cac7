# A robot has made a stop, with its dwell, or has reached its goal.

string robot
string vertex
builtin_interfaces/Time time  # when it came to the vertex
uint32 remaining              # how many stops and goals it has left; zero: it is idle

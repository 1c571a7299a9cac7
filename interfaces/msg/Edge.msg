# A straight lane between two vertices. A zero means no restriction.

string start
string end
bool one_way            # only from start to end
float64 speed_limit     # m/s
float64 speed_fraction  # share of the robot's own speed, at most 1
float64 duration        # seconds, the same for every robot; overrides both limits
float64 max_radius      # metres; a larger robot may not use the edge

string[] zones  # one robot at a time may be on the vertices and edges of a zone
float64 delay   # seconds for which a robot stands before it enters, as for a door to open
string device   # the door or lift that must clear it

# A place on the roadmap.

string id
geometry_msgs/Point position  # metres; the roadmap is flat unless some z is not zero
bool no_wait                  # robots pass it without stopping, except to turn

string[] zones  # one robot at a time may be on the vertices and edges of a zone
string level    # robots on different levels never meet

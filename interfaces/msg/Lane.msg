# The edges between two vertices.

string start
string end
bool one_way  # only the direction from start to end

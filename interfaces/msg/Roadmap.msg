# Where robots may drive. Plans carry its frame; an empty frame means the planner's frame_id parameter.

std_msgs/Header header
Vertex[] vertices
Edge[] edges

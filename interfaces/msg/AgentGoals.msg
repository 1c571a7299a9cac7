# A request for some of the robots. The others keep their goals.

std_msgs/Header header  # the frame of any positions and headings; empty: the roadmap's
AgentGoal[] agents

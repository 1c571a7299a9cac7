# A follower's report to the planner, sent several times a second.

std_msgs/Header header  # the frame of the poses
uint64 hold_id          # from the last FleetPlan taken
AgentProgress[] agents

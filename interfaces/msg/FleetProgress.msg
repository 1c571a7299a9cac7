# A follower's report to the planner, sent several times a second.

std_msgs/Header header  # the frame of the poses
uint64 hold_id          # from the last FleetPlan taken
AgentProgress[] agents

# The revision that is being driven. Zero: the follower reports no distances, and needs the stamps to stay as they are.
uint64 plan_id
uint32 revision
# Not zero: this newer plan does not hold the motion that is released, so the follower waits for another.
uint64 refused_plan_id
uint32 refused_revision
float64 look_ahead  # the most seconds of driving that are released ahead of any robot

DeviceRequest[] waiting  # the requests to doors and lifts that are not cleared yet

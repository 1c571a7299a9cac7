# One consistent revision for the whole fleet. On the fleet_plan topic it always holds the plan in force, also when it
# reports a failure.

uint8 RUNNING=0     # better revisions may follow
uint8 BOUND_MET=1   # the cost is at most 1 + delta times the bound that guarantee names
uint8 TIME_LIMIT=2  # time ran out, or nothing was left to change
uint8 CANCELLED=3   # cancelled, or interrupted by a newer request
uint8 INVALID=4     # the request or the roadmap is malformed
uint8 INFEASIBLE=5  # it is proved that the request cannot be met
uint8 NO_PLAN=6     # time ran out before the first plan; one may exist
uint8 ERROR=7       # the planner itself failed
uint8 WITHDRAWN=8   # there is no plan any more, and every robot must stop

std_msgs/Header header  # the time of publication, and the roadmap's frame
uint64 plan_id          # rises with each new plan, also across restarts; zero: no plan yet
uint32 revision         # counts from 1 within a plan_id
bool final              # no further revision of this plan_id follows
uint8 status
string message
string guarantee        # global or minstep
float64 cost
float64 lower_bound     # holds for every collision-free plan for the request
Trajectory[] trajectories

builtin_interfaces/Time start_time  # costs count from here
float64 margin_m  # metres kept between rims,
float64 margin_s  # even if a robot runs this many seconds late

# Not zero: followers bring every robot to rest on its path and report this number, so that the fleet can be restarted
# from where it is. The planner repeats the message every 2 s. Followers drive on with the next message in which it is
# zero, or once they have heard none for 6 s.
uint64 hold_id

string[] levels  # the names of the roadmap's levels, if it has any; see Trajectory.storeys

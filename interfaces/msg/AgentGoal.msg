# What one robot is to do. A zero, false or empty field keeps what the planner knows of the robot, or takes the default.

string name
string start    # the vertex at which it stands now; empty: it continues from the plan in force, or from its pose
string goal     # a vertex; empty: it keeps its goal, and a new robot is parked
float64 radius  # metres
float64 speed   # m/s
float64 weight  # scales its part of a sum

float64 turn_rate  # rad/s, for turning on the spot before an edge

# Positions in place of vertex ids: in the frame of the AgentGoals header, else in the roadmap's.
bool use_start_position
geometry_msgs/Point start_position
bool use_goal_position
geometry_msgs/Point goal_position  # snaps to the nearest vertex

bool use_final_heading
float64 final_heading  # radians; the robot turns to it on its goal

bool park   # stop as soon as it can, and never be moved until it gets a goal
bool leave  # leave the fleet: it is no longer an obstacle

Stop[] stops    # to make in order, before the goal if there is one. A goal or stops replace all that the robot had
bool makes_way  # it has no goal, and may be moved aside for others; with stops, once it has made them

float64 acceleration       # m/s^2, for speeding up and for braking
float64 turn_acceleration  # rad/s^2

# In a building, the levels of the positions. One may be left out if only one level has a vertex near the position.
string start_level  # with no start: the level of its pose, for a robot that is new or was carried to another
string goal_level

cmake_minimum_required(VERSION 3.16)
project(mapf_lra_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/AgentGoal.msg
  msg/AgentGoals.msg
  msg/AgentProgress.msg
  msg/Arrival.msg
  msg/DeviceAnswer.msg
  msg/DeviceRequest.msg
  msg/DeviceRequests.msg
  msg/Edge.msg
  msg/FleetPlan.msg
  msg/FleetProgress.msg
  msg/Lane.msg
  msg/Obstacle.msg
  msg/Obstacles.msg
  msg/PathRule.msg
  msg/Roadmap.msg
  msg/Stop.msg
  msg/Trajectory.msg
  msg/Vertex.msg
  srv/PlanFleet.srv
  srv/SetLanes.srv
  action/RouteFleet.action
  DEPENDENCIES builtin_interfaces std_msgs geometry_msgs nav_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()

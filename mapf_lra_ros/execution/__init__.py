"""From the plan in force to wheel commands. No ROS."""

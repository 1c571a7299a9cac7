"""From requests to the plan in force, for a fleet that is already driving. No ROS."""

"""The live fleet, with no ROS: its state, replanning while it moves, and driving it."""

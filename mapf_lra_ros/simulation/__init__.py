"""Simulated robots, and driving them with the real follower. No ROS."""

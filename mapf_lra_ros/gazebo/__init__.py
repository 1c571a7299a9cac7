"""Gazebo: worlds and bridge files for a scenario, and running them."""

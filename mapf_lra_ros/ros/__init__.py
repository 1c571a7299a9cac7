"""The ROS 2 nodes. They convert messages, call `fleet`, and publish."""

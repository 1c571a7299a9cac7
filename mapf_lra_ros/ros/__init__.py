"""The ROS 2 nodes, a folder each. They convert messages, call the layers below, and publish."""

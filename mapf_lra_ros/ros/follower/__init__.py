"""The follower node, over `execution`."""

# All the disks that are now in the way. Each message replaces the last, so an empty one clears the floor.

std_msgs/Header header  # the frame of the positions; empty: the roadmap's
Obstacle[] obstacles

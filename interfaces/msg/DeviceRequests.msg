# All that robots now need of doors and lifts, oldest first. It is sent on each change, and twice a second.

std_msgs/Header header
DeviceRequest[] requests

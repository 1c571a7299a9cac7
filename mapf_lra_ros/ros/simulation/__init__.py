"""The simulator and scenario nodes, and the demo that starts a whole simulated fleet."""

"""The anytime loop, feasibility checks and lower bounds."""

"""What the planner and the follower agree on about the fleet's clock."""

SECOND = 1_000_000_000  # nanoseconds
CLOCK_JUMP = 0.1  # seconds; a clock that steps back by more was reset, and by less is only being synchronised

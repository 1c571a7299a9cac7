"""The problem as arrays, and the geometry of timed paths. Every planner works on this form."""

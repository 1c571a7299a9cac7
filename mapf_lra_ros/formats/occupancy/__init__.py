"""Occupancy maps, and how far a move stays from their walls."""

"""A roadmap for an occupancy map, which has no graph of its own."""

"""Conflict-based search with clause learning on a relaxation of the whole fleet's problem, which proves bounds."""

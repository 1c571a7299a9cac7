"""Compiled heuristics: safe-interval search, prioritised planning and neighbourhood search."""

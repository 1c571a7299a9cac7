"""Compiled searches over the array form of a problem."""

"""The exact search for small groups, which proves bounds and refusals."""

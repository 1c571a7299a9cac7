"""The anytime loop and the two engines."""

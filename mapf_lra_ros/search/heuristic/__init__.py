"""Fast searches that find and improve plans, and prove nothing."""

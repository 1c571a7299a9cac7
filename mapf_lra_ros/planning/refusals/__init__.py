"""Proofs that a problem has no plan."""

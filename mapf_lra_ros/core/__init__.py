"""The problem, the plan and the validator. Imports nothing else of this package."""

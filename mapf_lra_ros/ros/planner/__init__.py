"""The planner node, over `dispatch`."""

"""The questions that a planner asks."""

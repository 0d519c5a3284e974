"""Bend runs, and move added borders, by sequential linear programming."""

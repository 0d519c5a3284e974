"""Solver back ends, and the search that joins them."""

"""Sections, routes and kinematics: pure functions, no solver."""

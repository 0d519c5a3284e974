"""Runs that slow down or wait anywhere, for given routes and orders."""

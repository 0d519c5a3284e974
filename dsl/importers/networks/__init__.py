"""Readers of networks. Each lays its tracks in a `Graph`, and the builder writes the spec."""

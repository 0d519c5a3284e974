"""Simulation of delays: a plan is driven again, with some trains late. No verdict rests on it."""

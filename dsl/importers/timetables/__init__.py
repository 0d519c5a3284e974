"""Readers of timetables. Each gives workings, and the builder puts them on a network."""

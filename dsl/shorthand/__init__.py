"""`line` declarations, which stand for the tracks, junctions and stations of the usual shapes."""

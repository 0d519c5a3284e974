"""How a train moves: its dynamics, its runs, and the least and greatest times between events."""

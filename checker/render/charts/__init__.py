"""Pictures with time across them: the graph of a line, and the platform chart of a station."""

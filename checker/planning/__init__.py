"""What is asked of given runs, with no search: their conflicts, and how full a line is."""

"""What rules runs out. Every `infeasible`, `holds` and bound rests on this, so it never guesses."""

"""Results, their JSON form, and replay. Nothing here knows of a solver."""

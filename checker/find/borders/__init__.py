"""Where added borders go."""

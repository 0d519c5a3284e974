"""Ordering and routing as a blocking job shop with alternative routes. No railway is in here."""

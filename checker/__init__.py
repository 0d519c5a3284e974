"""railcheck."""

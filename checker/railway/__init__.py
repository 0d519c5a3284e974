"""What is true of a railway: sections, routes, motion and blocking. No search."""

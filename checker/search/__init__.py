"""The loop that joins finders and provers. It passes proofs on, and makes none."""

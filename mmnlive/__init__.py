"""A real-time monitor for the mismatch negativity."""

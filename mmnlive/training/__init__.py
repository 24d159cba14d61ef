"""Training over several days."""

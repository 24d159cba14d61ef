"""Closed-loop training on simulated listeners."""

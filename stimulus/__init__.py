"""Sounds, their order and their timing."""

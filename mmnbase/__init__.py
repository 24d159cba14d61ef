"""Only what every package needs."""

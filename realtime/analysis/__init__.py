"""Epochs, running averages and the measures taken from them."""

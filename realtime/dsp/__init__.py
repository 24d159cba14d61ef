"""Compiled kernels: ring buffer, filters and the wavelet bank."""

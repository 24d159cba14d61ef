"""Every method on the same runs: `python -m benchmarks.methods`."""

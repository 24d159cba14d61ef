"""The behavioural test: its trials, its answers and their psychometric function."""

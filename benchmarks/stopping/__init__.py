"""How valid and how early the verdicts are: python -m benchmarks.stopping"""

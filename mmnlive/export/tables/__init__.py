"""A result's numbers as rows, for CSV files."""

"""The analysis so far, in the one shape that page, files and Python share."""

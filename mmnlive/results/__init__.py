"""A result read, put into words and saved. Importing it loads none of the report's libraries."""

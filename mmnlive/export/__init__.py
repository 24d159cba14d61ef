"""A result in forms that other people and programs read. Nothing here replaces a file."""

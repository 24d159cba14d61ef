"""The error that every package raises for a mistake the user can mend."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; commands print it and exit 2."""

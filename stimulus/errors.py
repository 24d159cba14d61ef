"""Where `InputError` was released."""

from mmnbase.problems import InputError

__all__ = ["InputError"]

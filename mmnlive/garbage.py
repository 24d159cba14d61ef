"""Keeps Python's collector off the libraries' objects, which are many and never die.

Going over them is a quarter of the time to start, and later a pause of a tenth of a second.
"""

import gc

_USUAL = gc.get_threshold()
_OBJECTS_PER_COLLECTION = 200_000


def collect_rarely() -> None:
    gc.set_threshold(_OBJECTS_PER_COLLECTION)


def collect_only_new() -> None:
    """Once all is loaded. What little garbage there is stays, as finding it would hold up the first EEG."""
    gc.freeze()
    gc.set_threshold(*_USUAL)

import gc

import pytest


@pytest.fixture(autouse=True)
def no_streams_left():
    """An inlet or an outlet closes only when it is collected, and another test would hear or see it."""
    gc.collect()
    yield
    gc.collect()

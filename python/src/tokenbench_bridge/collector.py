"""Keeps Python's collector away from the objects of large packages, which stay to the end anyway."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

atexit.register(gc.unfreeze)  # Or some libraries report leaks, and bury the last error.


@contextmanager
def importing() -> Iterator[None]:
    """The collector would take a fifth of an import's time. Load no weights in here, since no cycle is freed."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()

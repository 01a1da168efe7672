"""Holding off Python's cycle collector while a large range is read."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_collection() -> Iterator[None]:
    """Rows hold no cycles, yet the collector would walk them all again each time that their number
    had grown by a quarter. Of threads that overlap, the one that turned it off turns it on."""
    if was_on := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()

"""Python's garbage collector, as petrishop's own processes set it. A program that imports petrishop keeps its own."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # Python's 700 has it search the libraries again and again as they load


def collect_seldom() -> None:
    """And not at all at the exit. That saves a sixth of a short command's time."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)

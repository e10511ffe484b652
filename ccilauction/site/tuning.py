"""Keeping Python's garbage collector out of the last ten seconds."""

import gc


def calm_collector() -> None:
    """A full collection stops a process for a tenth of a second, mostly to walk code that was loaded at the start."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)

"""Keep Python's garbage collection from being most of a short run's cost."""

import gc
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_COLLECTIONS = 2.0


class RareCollection:
    """Hides old objects from the collection that Brian2 starts with its checks.

    Now and then a collection sees all objects, so garbage stays bounded.
    """

    def __init__(self) -> None:
        self.busy = math.inf  # seconds in runs since the last full collection

    @contextmanager
    def during_a_run(self) -> Iterator[None]:
        """Surround a run."""
        if self.busy > _SECONDS_BETWEEN_COLLECTIONS:
            self.busy = 0.0
            gc.collect()
        # What others have frozen is not ours to unfreeze.
        if hiding := not gc.get_freeze_count():
            gc.collect(1)  # young garbage, which freezing would make old
            gc.freeze()
        began = time.monotonic()
        try:
            yield
        finally:
            self.busy += time.monotonic() - began
            if hiding:
                gc.unfreeze()

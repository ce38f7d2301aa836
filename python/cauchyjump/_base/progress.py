"""The progress bar of long work."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
# Seconds before a bar that nobody asked for appears.
_DELAY = 1.0
_IS_COUNTING = ContextVar("is_counting", default=False)


@contextmanager
def progress_bar(
    rows: int, wanted: bool | None = None, unit: str = "rows"
) -> Iterator[Callable[[int], object]]:
    """Gives the function that counts finished rows. If `wanted` is None, long work shows on a terminal.

    Work within other work, in this process or in a worker, has no bar of its own.
    """
    was_counting = _IS_COUNTING.get()
    is_outermost = not was_counting and multiprocessing.parent_process() is None
    _IS_COUNTING.set(True)
    try:
        if wanted or (wanted is None and is_outermost and getattr(sys.stderr, "isatty", bool)()):
            with _bar(rows, unit, 0 if wanted else _DELAY) as bar:
                yield bar.update
        else:
            yield lambda _: None
    finally:
        _IS_COUNTING.set(was_counting)


def _bar(total: int, unit: str, delay: float) -> Any:
    from tqdm import tqdm

    # Kernels finish rows by the thousand and the exact route one by one, so each count may need showing.
    return tqdm(total=total, unit=f" {unit}", unit_scale=total > 999, miniters=1, delay=delay)


def with_progress(items: Sequence[T], unit: str) -> Iterator[T]:
    """The items, with a bar on a terminal if they take long."""
    with progress_bar(len(items), None, unit) as advance:
        for item in items:
            yield item
            advance(1)

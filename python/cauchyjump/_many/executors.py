"""An executor of the user's: any of `concurrent.futures`, or a Dask client."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from traceback import walk_tb
from typing import Any

from .._base.errors import InputError, shown


def as_executor(executor: Any) -> Executor | None:
    if executor is None or isinstance(executor, Executor):
        return executor
    if hasattr(executor, "get_executor"):
        # Dask's scheduler gives a lost worker's chunks to the others.
        adapter: Executor = executor.get_executor(pure=False)
        return adapter
    raise InputError(
        f"executor must be a concurrent.futures executor or a Dask client, not {shown(executor)}"
    )


@contextmanager
def executor_faults(
    *kinds: type[Exception], advice: str = "With a store, the same call resumes from the finished chunks"
) -> Iterator[None]:
    """Says what it means when the executor fails, and not the chunk. Dask's errors may have no text."""
    try:
        yield
    except BrokenExecutor:
        raise
    except Exception as error:
        # Older releases of Dask stumble over a lost task, with an error of a built-in kind.
        *_, (frame, _) = walk_tb(error.__traceback__)
        sources = type(error).__module__, frame.f_globals.get("__name__", "")
        if not isinstance(error, kinds) and not any(name.startswith("distributed") for name in sources):
            raise
        cause = f"{type(error).__name__}: {error}" if str(error) else "a chunk was cancelled"
        raise InputError(
            f"the executor was shut down, or its scheduler or workers were lost ({cause}). {advice}"
        ) from error

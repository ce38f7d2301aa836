"""Runs chunks here, or on an executor."""

from collections.abc import Generator, Iterable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from itertools import islice
from queue import SimpleQueue

from ..._base.types import Floats
from ..executors import executor_faults
from .cells import Cell, Chunk, Stops, run_chunk

# Chunks that are out at once. This bounds the memory that waiting results take.
_IN_FLIGHT = 96
_Pending = Future[tuple[Stops, Floats]]


def run_side_by_side(
    work: Iterable[tuple[Cell, Chunk]], threads: int
) -> Generator[tuple[Chunk, Stops, Floats], None, None]:
    """One chunk to a thread, so that setting one up overlaps with the kernel of another."""
    pool = ThreadPoolExecutor(threads)
    try:
        yield from run_all(work, pool, 1)
    finally:
        pool.shutdown(wait=False)


def run_all(
    work: Iterable[tuple[Cell, Chunk]], executor: Executor | None, threads: int
) -> Generator[tuple[Chunk, Stops, Floats], None, None]:
    """Each chunk with its result, as it finishes."""
    if executor is None:
        for cell, chunk in work:
            yield chunk, *run_chunk(cell, chunk, threads)
        return
    waiting = iter(work)
    running: dict[_Pending, Chunk] = {}
    # `concurrent.futures.wait` never returns for a future that was cancelled in the queue. A callback does.
    finished: SimpleQueue[_Pending] = SimpleQueue()
    try:
        while True:
            for cell, chunk in islice(waiting, _IN_FLIGHT - len(running)):
                with executor_faults(Exception):
                    future = executor.submit(run_chunk, cell, chunk, threads)
                running[future] = chunk
                future.add_done_callback(finished.put)
            if not running:
                return
            future = finished.get()
            with executor_faults(CancelledError, OSError):
                result = future.result()
            yield running.pop(future), *result
    except Exception:
        # What did finish still reaches the store.
        for future, chunk in running.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                yield chunk, *future.result()
        raise
    finally:
        for future in running:
            future.cancel()

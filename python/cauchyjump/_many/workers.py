"""Shares rows that are solved one at a time between this process and some workers.

Such a row is largely Python, which threads cannot share. The caller works too, and in the end takes over all
that is still out. So it never waits for a worker to start, and a worker that fails costs only time.
"""

import os
import pickle
import signal
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from functools import lru_cache
from typing import Any, TypeVar

from .._base.calls import public
from .._base.errors import InputError
from .._base.types import Floats, Integers
from .executors import executor_faults

T = TypeVar("T")
# Seconds of work that repay one more worker, and in one parcel of rows.
_WORTH_A_WORKER, _PARCEL = 0.2, 0.05
# Parcels that are out for each worker, so that none is idle while the caller is busy with a row.
_QUEUED = 3
# Seconds for which an idle worker stays, ready for the next call.
_IDLE = 60
# Seconds between a worker's checks that its caller lives. A signal may end that without any clean-up.
_WATCH = 0.25
# The pool's own queues are closed at priority 10.
_BEFORE_THE_QUEUES = 100
# On an executor of the user's: the rows in a parcel, and the parcels that are out.
_MOST_IN_PARCEL, _MOST_OUT = 16, 512
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# For each process, its workers and their number. A forked child cannot use those of its parent.
_pools: dict[int, tuple[Executor, int]] = {}


def each_row(
    job: Callable[[Floats], T], rows: Floats, numbers: Integers, cores: int, first: int = 0
) -> Iterator[tuple[int, T]]:
    """Each of `numbers` with the `job` of that row, in any order. Messages count the rows from `first`."""

    def own(number: int) -> tuple[int, T]:
        try:
            return number, job(rows[number])
        except InputError as error:
            raise InputError(f"row {first + number}: {error}") from None

    workers, taken, fastest = _Workers(job, cores - 1), 0, float("inf")
    try:
        while taken < len(numbers):
            start = time.thread_time()
            yield own(int(numbers[taken]))
            # The first row also fills the caches, so it is no guide.
            taken, fastest = taken + 1, min(fastest, max(time.thread_time() - start, 1e-4))
            yield from workers.finished()
            if taken > 1 and workers.ready_for(fastest * (len(numbers) - taken)):
                while workers.has_room and taken < len(numbers):
                    size = max(1, min(int(_PARCEL / fastest), (len(numbers) - taken) // (_QUEUED * cores)))
                    workers.send(numbers[taken : taken + size], rows)
                    taken += size
        while (number := workers.take_back()) is not None:
            yield own(number)
            yield from workers.finished()
    finally:
        workers.cancel()


def on_executor(
    job: Callable[[Floats], T], rows: Floats, numbers: Integers, executor: Executor | None
) -> Iterator[tuple[int, T]]:
    """As `each_row`, in parcels, of which only so many are out at once."""
    import cloudpickle

    assert executor
    packed, size = cloudpickle.dumps(job), min(_MOST_IN_PARCEL, 1 + len(numbers) // _MOST_OUT)
    out: deque[tuple[list[int], Future[list[T]]]] = deque()
    try:
        for start in range(0, len(numbers) + size * _MOST_OUT, size):
            with executor_faults(
                CancelledError, RuntimeError, advice="The rows that were fitted are kept: ask again"
            ):
                if len(parcel := numbers[start : start + size]):
                    out.append((parcel.tolist(), executor.submit(_run, packed, rows[parcel])))
                found = (
                    list(zip(out[0][0], out.popleft()[1].result(), strict=True))
                    if out and start >= size * _MOST_OUT
                    else []
                )
            yield from found
    finally:
        for _, future in out:
            future.cancel()


class _Workers:
    """The parcels that one call has out, each with the numbers of the rows that are still wanted from it."""

    def __init__(self, job: Callable[[Floats], Any], most: int) -> None:
        self._job, self._most = job, most
        self._pool: Executor | None = None
        self._size, self._packed = 0, b""
        self._out: list[tuple[Future[list[Any]], list[int]]] = []

    def ready_for(self, seconds: float) -> bool:
        wanted = min(self._most, int(seconds / _WORTH_A_WORKER))
        if self._pool is None and wanted:
            import cloudpickle

            # A weight may be impossible to send, and some processes may start no others.
            try:
                self._packed = cloudpickle.dumps(self._job)
                self._pool, self._size = _pool_of(wanted, self._most)
            except Exception:
                self._most = 0
        return self._pool is not None

    @property
    def has_room(self) -> bool:
        return bool(self._most) and len(self._out) < _QUEUED * self._size

    def send(self, numbers: Integers, rows: Floats) -> None:
        assert self._pool is not None
        try:
            future = self._pool.submit(_run, self._packed, rows[numbers])
        except Exception as error:
            future = Future()
            future.set_exception(error)
        self._out.append((future, numbers.tolist()))

    def finished(self) -> Iterator[tuple[int, Any]]:
        """After a failure nothing more is sent. The caller takes those rows back, and meets the fault."""
        for future, numbers in [parcel for parcel in self._out if parcel[0].done()]:
            if (error := future.exception()) is None:
                self._out.remove((future, numbers))
                yield from zip(numbers, future.result(), strict=False)
            elif self._most:
                self._most = 0
                if not isinstance(error, InputError):
                    _pools.pop(os.getpid(), None)

    def take_back(self) -> int | None:
        """The last row that is out."""
        while self._out and not self._out[-1][1]:
            self._out.pop()[0].cancel()
        return self._out[-1][1].pop() if self._out else None

    def cancel(self) -> None:
        for future, _ in self._out:
            future.cancel()


def _pool_of(least: int, most: int) -> tuple[Executor, int]:
    from multiprocessing.util import Finalize

    from loky import ProcessPoolExecutor

    caller = os.getpid()

    # It is nested so that it is sent whole, and runs before the worker spends time on importing the package.
    def prepare() -> None:
        def end_with_the_caller() -> None:
            while os.getppid() == caller:
                time.sleep(_WATCH)
            os._exit(1)

        # Ctrl-C on a terminal reaches every process, and is the caller's to answer.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=end_with_the_caller, daemon=True).start()

    if not least <= _pools.get(caller, (None, 0))[1] <= most:
        pool = ProcessPoolExecutor(least, timeout=_IDLE, env=_ONE_THREAD, initializer=prepare)
        # A process of `multiprocessing` waits for its children before it runs any other hook at its exit.
        Finalize(pool, _stop, (weakref.ref(pool),), exitpriority=_BEFORE_THE_QUEUES)
        _pools[caller] = pool, least
    return _pools[caller]


def _stop(reference: Callable[[], Any]) -> None:
    if (pool := reference()) is not None:
        pool.shutdown(kill_workers=True)


# A kernel keys caches by its identity, so a worker must unpack a job only once.
_unpacked = lru_cache(maxsize=2)(pickle.loads)


@public
def _run(packed: bytes, rows: Floats) -> list[Any]:
    return [_unpacked(packed)(row) for row in rows]

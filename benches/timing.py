"""Side-by-side timing: rivals take turns, so that they meet the same machine."""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    """The median of the ratios of all rounds, and their range."""

    median: float
    low: float
    high: float

    def __str__(self) -> str:
        digits = 3 if self.median < 0.1 else 2 if self.median < 10 else 1 if self.median < 100 else 0
        return f"{self.median:.{digits}f}× ({self.low:.{digits}f}–{self.high:.{digits}f})"


def seconds_per_call(job: Callable[[], object], least: float) -> float:
    calls, start = 0, time.perf_counter()
    while not calls or time.perf_counter() - start < least:
        job()
        calls += 1
    return (time.perf_counter() - start) / calls


def race(jobs: Mapping[str, Callable[[], object]], quick: bool, rounds: int = 9) -> dict[str, list[float]]:
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(1 if quick else rounds):
        for name, job in jobs.items():
            times[name].append(seconds_per_call(job, 0 if quick else 0.15))
    return times


def ratio(slow: list[float], fast: list[float]) -> Ratio:
    ratios = [a / b for a, b in zip(slow, fast, strict=True)]
    return Ratio(statistics.median(ratios), min(ratios), max(ratios))


def duration(times: list[float], per: int = 1) -> str:
    seconds = statistics.median(times) / per
    unit, size = next((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if seconds >= s)
    return f"{seconds / (size or 1e-9):.3g} {unit}"


def require(condition: object, failure: str) -> None:
    """A ratio means nothing unless both sides did the same job."""
    if not condition:
        raise SystemExit(f"benchmark check failed: {failure}")

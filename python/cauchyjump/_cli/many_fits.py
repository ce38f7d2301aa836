"""Fits of several series, on threads or on a Dask scheduler, with a progress bar."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base.progress import progress_bar
from .._data.series import Series, data_of
from .._many.executors import as_executor
from .._many.kept import KeptFits
from .._methods.options import read_settings
from .._methods.settings import Settings
from .._results.fitting import fitted
from .._results.state import State
from . import shared
from .studies import dask_client


@dataclass(frozen=True)
class _Fitter:
    settings: Settings

    @property
    def shared(self) -> list[object]:
        return list(filter(None, [self.settings.guess]))

    def state(self, row: Series) -> State:
        return fitted(row, self.settings, 1)


def each_fitted(series: list[Series], options: Namespace, threads: int) -> Iterator[tuple[int, State | str]]:
    """As they finish: each one's number, and its fit or why it was refused."""
    rows = np.empty(len(series), dtype=object)
    rows[:] = series
    fitter = _Fitter(read_settings(data_of(series[0]), **shared.method_options(options)))
    with dask_client(options.scheduler) as client, progress_bar(len(rows), None) as advance:
        fits = KeptFits(fitter, rows, threads, as_executor(client))
        for number in fits.make(np.arange(len(rows))):
            yield number, fits[number]
            advance(1)

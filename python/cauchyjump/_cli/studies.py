"""The commands `sweep` and `paper`."""

import importlib
import sys
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from itertools import product
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from .._base.errors import InputError
from .._base.files import as_path, descriptor_of, replacing
from .._many.sweeping import sweep
from . import output, shared

if TYPE_CHECKING:
    import xarray

# More than all that a NetCDF file holds beside its arrays.
_TRIAL_BLOCK = 2**16


def run_sweep(options: Namespace) -> None:
    function, x = shared.named_function(options.function, "F"), shared.grid(options.x)
    names = ("bound", "sigma", "draws", "seed", "breakpoints", "threads", "store", "chunk_size")
    given = {name: getattr(options, name) for name in names} | shared.method_options(options)
    sizes = options.n_max or [30]
    output.check_rows(options, len(sizes) * len(options.bound or options.sigma or ()) * options.draws)
    with dask_client(options.scheduler) as client:
        result = sweep(function, n_max=options.n_max or 30, x=x, executor=client, **given)
    try:
        if options.output:
            _write_draws(options, result)
    finally:
        # The means are worth having even if the draws could not be written.
        shares_stdout = options.output and descriptor_of(options.output) == 1
        _print_means(result, sys.stderr if shares_stdout else sys.stdout)


def _print_means(result: "xarray.Dataset", stream: TextIO) -> None:
    noise = str(result.k0.dims[1])
    columns = result.snr.values, result.k0.values.mean(axis=-1), result.mse.values.mean(axis=-1)
    print(f"n_max,{noise},snr,mean_k0,mean_mse", file=stream)
    for (i, size), (j, level) in product(enumerate(result.n_max.values), enumerate(result[noise].values)):
        print(size, level, *(f"{column[i, j]:.6g}" for column in columns), sep=",", file=stream)


def _write_draws(options: Namespace, result: "xarray.Dataset") -> None:
    if output.table_format(options) == "netcdf":
        with replacing(options.output) as scratch:
            # HDF5 crashes when a write fails, so the room for the file is tried first.
            with scratch.open("wb") as trial:
                for _ in range(2 + (result.nbytes + result.attrs["x"].nbytes) // _TRIAL_BLOCK):
                    trial.write(bytes(_TRIAL_BLOCK))
            result.to_netcdf(scratch, engine="h5netcdf")
        return
    names = (*map(str, result.k0.dims), "snr", "k0", "mse")
    columns = {name: result[name].broadcast_like(result.k0).values.ravel() for name in names}
    facts = {name: np.asarray(value).tolist() for name, value in result.attrs.items()}
    output.write_table(options, columns, facts)


def dask_client(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        client: AbstractContextManager[Any] = importlib.import_module("distributed").Client(address)
    except ImportError:
        raise InputError("--scheduler needs Dask: install cauchyjump with its extra, [dask]") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    return client


def run_paper(options: Namespace) -> None:
    from .._paper import reproduce

    written = reproduce(as_path(options.folder), options.force)
    print(written[-1].read_text(encoding="utf-8").partition("\n")[2])
    for path in written:
        print(f"wrote {path}")

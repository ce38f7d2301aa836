"""The command `continue`: from a solver's archive to the real axis."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.options import thread_count
from .._base.types import Floats
from .._data.kernels.joined import Joined
from .._data.kernels.thermal import LegendreTime, Matsubara, Thermal
from .._data.series import Series, data_of
from .._reading import read
from .._reading.each import parts_of
from .._results.fit import Fit
from .._results.state import State
from . import real_axis, shared
from .many_fits import each_fitted


def _kernel(series: Series) -> Thermal:
    kernel = data_of(series).convention
    if not isinstance(kernel := kernel.sources[0].kernel if isinstance(kernel, Joined) else kernel, Thermal):
        raise InputError(
            "continue takes G(τ), G(iν) or G_l: pass --beta or --matsubara, or name one with --dataset"
        )
    return kernel


def _on_the_real_axis(state: State, omega: Floats, eta: float, is_of_several: bool) -> real_axis.Block:
    """It continues the function as it was stored.

    Only a fermion's G(τ) is stored with either sign for one G.
    """
    fit, kernel = Fit(state), _kernel(state.series)
    sign = kernel.sign if kernel.is_bosonic or isinstance(kernel, Matsubara) else 1
    sign *= -1 if kernel.is_bosonic and isinstance(kernel, LegendreTime) else 1
    shape = len(omega), *(state.data.elements.shape or (1, 1))
    values, errors = (np.reshape(part, shape) for part in fit.green(omega, eta, error=True))
    return real_axis.Block(sign * values, errors, str(fit), is_of_several)


def _blocks_of(options: Namespace) -> dict[str, Series | str]:
    """By name, each one's series or why it cannot be read."""
    keywords = shared.keywords_of(options)
    names, request = parts_of(options.file, keywords) if options.file != "-" else ([], None)
    if not names or request is None:
        name = (request and request.function) or options.dataset or "G"
        return {name: shared.with_knowledge(read(options.file, **keywords), options)}
    found: dict[str, Series | str] = {}
    for name in names:
        try:
            _kernel(
                series := shared.with_knowledge(
                    read(options.file, **dict[str, Any](keywords, dataset=name)), options
                )
            )
            found[name] = series
        except InputError as error:
            found[name] = str(error).removeprefix(f"{options.file}: ")
    return found


def _names_a_group(options: Namespace, name: str) -> bool:
    """A BlockGf of one block stays a BlockGf."""
    return options.dataset is not None and not f"/{name}".endswith(f"/{options.dataset.strip('/')}")


def run_continue(options: Namespace) -> None:
    omega, eta = shared.grid(options.omega, "--omega"), shared.as_float(options.eta, "--eta")
    write, threads = real_axis.writer_for(options.output), thread_count(options.threads)
    assert omega is not None
    if eta < 0:
        raise InputError(f"--eta must not be negative, not {eta:g}")
    given = _blocks_of(options)
    sound = {name: one for name, one in given.items() if isinstance(one, Series)}
    failures, done = {name: one for name, one in given.items() if isinstance(one, str)}, {}
    for one in sound.values():
        _kernel(one)
    for number, state in each_fitted(list(sound.values()), options, threads) if sound else ():
        if isinstance(state, str):
            failures[list(sound)[number]] = state
        else:
            done[list(sound)[number]] = _on_the_real_axis(
                state, omega, eta, len(given) > 1 or _names_a_group(options, *given)
            )
    if blocks := {name: done.get(name) for name in given if done}:
        for name, block in blocks.items():
            print(
                *([f"block    {name}", block.report, ""] if block else []),
                sep="\n",
                end="\n" * bool(block),
                file=sys.stderr,
            )
        write(options.output, omega, blocks)
        print(f"wrote {len(done)} of {len(given)} block(s) to {Path(options.output)}", file=sys.stderr)
    if failures:
        raise InputError("; ".join(f"block {name!r} failed: {cause}" for name, cause in failures.items()))

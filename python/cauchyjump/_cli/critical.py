"""The command `singularities`."""

import sys
from argparse import Namespace

import numpy as np

from .._results.singularities import found_in
from . import output, shared


def run_singularities(options: Namespace) -> None:
    found = found_in(shared.read_series(options))
    z = np.array([point.position for point in found.points], dtype=complex)
    columns = {"real": z.real, "imag": z.imag} | {
        name: np.array([getattr(point, name) for point in found.points])
        for name in ("position_error", "exponent", "exponent_error")
    }
    report = f"{len(z)} singular point(s), nearest first, from {found.source}"
    print(report, file=sys.stderr)
    output.write_table(options, columns, {"report": report})
    if options.plot:
        from .._results.plane import draw_plane

        draw_plane(found, str(options.file), options.plot)

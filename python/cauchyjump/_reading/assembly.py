"""Makes a `Series` from a table and the keywords."""

from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.limits import MAX_VALUES
from .._base.numbers import as_list, exact, is_sequence
from .._data.given import refuse_stated_noise
from .._data.layout import naming
from .._data.series import Series, data_of, with_reading
from .._data.stated_noise import level
from . import axes, blocks, error_file, roles, samples
from .axes import Axis
from .covariance import Covariance
from .matrices import HoldsMatrices, are_samples
from .request import (
    CORRELATOR,
    IMAGINARY_TIME,
    LEGENDRE,
    MATSUBARA,
    MOMENTS,
    REAL_PARTS,
    TAYLOR,
    Request,
    counted,
)
from .spelling import Uncertain
from .table import Table, parts

# Samples with more cells than this are averaged in float64, if their scatter is far above its rounding.
_EXACT_CELLS = 2000
_LEAST_SCATTER = 1e-10

Columns = list[list[Any]]


def assemble(table: Table, request: Request, stated_times: Table | None) -> Series:
    """`stated_times` are those that the file has apart from its table."""
    request.check_kind()
    table = blocks.chosen_part(table, request)
    if found := samples.find(table, request):
        _refuse_errors_beside(request)
        refuse_stated_noise(**request.stated("sigma bound cov"), sigma_column=request.sigma_column or None)
        axis = axes.locate(stated_times or found.labels, found.table.width, request)
        data, noise = _sample_rows(found.table, axis, request), request.stated("bin_size resampled")
    else:
        if request.errors_beside and not request.settles_noise:
            name, errors = request.errors_beside
            request.sigma = error_file.ErrorFile(
                name, Table.of_array(errors.T if request.transpose else errors), Request()
            )
        axis, data, noise = _values(table, request, stated_times)
    return _made(axis, data, noise, bool(found), request)


def _refuse_errors_beside(request: Request) -> None:
    if request.errors_beside and request.sigma_column is not False:
        raise InputError(
            f"the rows have errors in {request.errors_beside[0]}, so they are not samples: fit each "
            "with the command "
            "map, or leave the errors out with sigma_column=False (--sigma-column none)"
        )


def assemble_matrices(found: HoldsMatrices, request: Request) -> Series:
    request.check_kind()
    is_sampled, noise = are_samples(found, request), request.stated("sigma bound cov bin_size resampled")
    if is_sampled:
        _refuse_errors_beside(request)
    elif request.errors_beside and not request.settles_noise:
        noise["sigma"] = request.errors_beside[1]
        request.taken.append(f"sigma from {request.errors_beside[0]}")
    axis = axes.locate(found.times, found.array.shape[is_sampled], request)
    if request.kind == TAYLOR:
        raise InputError("matrices need a kernel: pass times=, beta=, matsubara=True or support=")
    for name in ("sigma", "bound"):
        if np.shape(noise.get(name, 0))[:1] == (axis.count,):
            noise[name] = np.asarray(noise[name])[axis.chosen]
    if isinstance(noise.get("cov"), Covariance) or isinstance(request.sigma, error_file.ErrorFile):
        raise InputError(
            "the errors of matrices must be samples, numbers, or a file with an array of their shape"
        )
    data = np.take(found.array, axis.chosen, axis=int(is_sampled))
    made = _made(axis, data, {"samples": is_sampled} | noise | request.stated("samples"), False, request)
    return with_reading(made, naming(data_of(made), request.source_names) if request.source_names else ())


def _made(axis: Axis, data: Any, noise: dict[str, Any], are_rows: bool, request: Request) -> Series:
    request.check_used()
    if unused := axis.count - len(axis.chosen):
        request.left_out.append(f"{unused:,} of the {axis.count:,} {request.axis_noun}")
    make: Any
    if request.kind == MATSUBARA:
        make = Series.from_matsubara
        meaning = {"frequencies": axis.times} if axis.times else request.stated("beta")
        meaning |= request.stated("support statistics even sign")
    elif request.kind == IMAGINARY_TIME:
        make = Series.from_imaginary_time
        meaning = {"times": axis.times} | request.stated("beta support statistics even sign")
    elif request.kind == LEGENDRE:
        if axis.first:
            raise InputError(
                f"Legendre coefficients must start at l = 0, but the file's index starts at {axis.first}"
            )
        make, meaning = Series.from_legendre, request.stated("beta support statistics even sign")
    elif request.kind == CORRELATOR:
        make = Series.from_correlator
        meaning = {"times": axis.times} | request.stated("threshold period parity staggered backward sign")
    else:
        make = Series.from_samples if are_rows else Series.from_moments if request.kind == MOMENTS else Series
        meaning = {"first": axis.first} | request.stated(
            "threshold left_threshold support basis growth power"
        )
    series: Series = make(data, **meaning, **noise)
    return series


def _require_real(numbers: Any, request: Request) -> None:
    if numbers.imag.any():
        if request.column not in REAL_PARTS:
            advice = "matsubara=True (--matsubara) for G(iν), or column='re' (--column re) for the real parts"
            raise InputError(f"the values are complex: pass {advice}")
        request.left_out.append("the imaginary parts")


def _sample_rows(table: Table, axis: Axis, request: Request) -> Any:
    table.require_numbers(axis.chosen)
    if any(isinstance(table.number(0, j), Uncertain) for j in axis.chosen[:1]):
        raise InputError("the values have errors, so they are not samples: choose some with column= or tag=")
    numbers = table.columns(axis.chosen).numbers
    if np.iscomplexobj(numbers):
        if request.kind == MATSUBARA:
            return numbers
        _require_real(numbers, request)
    real = numbers.real
    if table.numbers.size > _EXACT_CELLS and np.isfinite(real).all():
        size = np.maximum(real.max(axis=0), -real.min(axis=0))
        smooth = (np.ptp(real, axis=0) <= _LEAST_SCATTER * size) | (size < 1e-290)
        # A column without scatter, such as μ₀ = 1, loses nothing if float64 holds it.
        if all(_is_held(table, axis.chosen[k]) for k in np.flatnonzero(smooth)):
            return real
    return [[parts(table.number(i, j))[0] for j in axis.chosen] for i in range(table.height)]


def _is_held(table: Table, j: int) -> bool:
    """Whether the column's first cells have no more digits than float64 has."""
    cells = (exact(parts(table.number(i, j))[0], "") for i in range(min(table.height, 100)))
    floats = ((x, exact(repr(x), ""), exact(f"{x:.18e}", "")) for x in table.column(j)[:100].tolist())
    return all(cell in spellings for cell, spellings in zip(cells, floats, strict=True))


def _values(table: Table, request: Request, times: Table | None) -> tuple[Axis, list[Any], dict[str, Any]]:
    """For a table with one value for each index or time: where they stand, the values, and their noise."""
    for name, given in request.stated("bin_size resampled").items():
        if given not in (1, "auto"):
            raise InputError(f"{name}= needs samples: pass samples=True (--samples) if the file holds them")
    found = roles.assign(table, request)
    if found.axis is None:
        blocks.check_one_list(table, table.column(found.parts[0]))
    else:
        table.require_numbers([found.axis])
    axis = axes.locate(times if found.axis is None else table.columns([found.axis]), table.height, request)
    if 0 < len(axis.chosen) < table.height:
        span = table.span(min(axis.chosen), max(axis.chosen))
        request.taken.append(f"{counted(len(axis.chosen), 'row')}, {span}")
    noise = {name: _kept(given, axis) for name, given in request.stated("sigma bound cov").items()}
    if isinstance(request.sigma, error_file.ErrorFile):
        noise["sigma"] = _joined(error_file.levels(request.sigma, table, found, axis.chosen, request))
    table = table.rows(axis.chosen)
    cells = [[table.number(i, j) for i in range(table.height)] for j in found.parts]
    if levels := _noise_levels(table, found.noise, cells, request):
        if noise:
            cause = f"{min(noise)}= was given, but the file states the noise too"
            raise InputError(f"{cause}: drop one, or pass sigma_column=False (--sigma-column none)")
        noise = {"bound" if "bound" in [table.roles[j] for j in found.noise] else "sigma": _joined(levels)}
    numbers = table.numbers[:, found.parts[0]]
    if request.kind != MATSUBARA:
        _require_real(numbers, request)
    elif numbers.imag.any():
        return axis, [_complex(*parts(cell)) for cell in cells[0]], noise
    return axis, _joined([[parts(cell)[0] for cell in column] for column in cells]), noise


def _noise_levels(table: Table, noises: list[int], cells: Columns, request: Request) -> Columns:
    """From columns of their own, or from cells such as 0.333(12). Re and Im may each have theirs."""
    found = [[table.real(i, j) for i in range(table.height)] for j in noises]
    bare = [i for column in cells for i, cell in enumerate(column) if not isinstance(cell, Uncertain)]
    if len(bare) < len(cells) * table.height:
        if request.sigma_column is False:
            request.left_out.append("the errors written with the values")
        elif bare or noises:
            fault = f"{table.place(bare[0])} has none" if bare else f"column {table.name(noises[0])} has more"
            advice = "mend that, or leave all errors out with sigma_column=False (--sigma-column none)"
            raise InputError(f"the values are written with errors, but {fault}: {advice}")
        else:
            request.taken.append("sigma from the errors written with the values")
            found = [[cell.error for cell in column] for column in cells]
    return [[level(cell, f"the noise on {table.place(i)}") for i, cell in enumerate(one)] for one in found]


def _joined(columns: Columns) -> list[Any]:
    """One column as it is, or two as the parts of complex numbers."""
    return columns[0] if len(columns) == 1 else list(map(_complex, *columns))


def _complex(real: Any, imaginary: Any) -> complex:
    return complex(axes.as_float(real, ""), axes.as_float(imaginary, ""))


def _kept(noise: Any, axis: Axis) -> Any:
    """Noise that is given for all the file's values is cut down with them."""
    if isinstance(noise, Covariance):
        return noise.on(axis)
    if axis.times is None or not is_sequence(noise):
        return noise
    items = as_list(noise, "the noise", max(axis.count, MAX_VALUES))
    return [_kept(items[i], axis) for i in axis.chosen] if len(items) == axis.count else items

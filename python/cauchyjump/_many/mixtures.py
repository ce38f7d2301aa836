"""Rows by `bayes`, through the Rust kernel that weighs the priors for many at once.

Rows of one size and one noise share every prior. Their whitened data are linear in the row, and the mean of a
posterior is linear in those data, so Python makes one table for each posterior in use and Rust does the rest.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.types import Floats, Integers
from .._methods.linear.evidence import SIZES, mean_rule, plan_for, whitened
from .._methods.linear.mixture import Tables, shown_members
from .._methods.problem import Problem
from .._methods.settings import Settings
from .cache_keys import NO_EXPONENT, Keying, alike, keying_of
from .readouts import Readout, fill_by_parts
from .rows import RowSolver

# Entries in the tables that one family keeps: 32 MB.
_MOST_ENTRIES = 2**22
_MOST_FAMILIES = 3
# Fewer rows than this are quicker one at a time than through tables of their own.
_WORTH_A_FAMILY = 16


def can_mix(settings: Settings) -> bool:
    return settings.method == "bayes" and not (settings.positive or settings.poles or settings.guess)


class _Tables(NamedTuple):
    """Of one posterior. `mean` has a row for its value at the centre, and one for its slope in each datum."""

    mean: Floats
    # Only where errors are wanted.
    deviation: Any = None
    typical_variance: float = 0.0


class _Family:
    """The rows that have the exponent and the noise of `problem`. They are measured from `anchor`."""

    def __init__(self, problem: Problem, anchor: Floats, keying: Keying, threads: int) -> None:
        design, _ = whitened(problem)
        self._plan, self._exponent, self._threads = plan_for(design, 1), problem.data.exponent, threads
        self._centre = design.whitener @ keying.components(problem, anchor)[: design.count]
        steps, jacobian = keying.jacobian(problem)
        jacobian = (design.whitener @ jacobian[: design.count]).T
        self._whitening = anchor.tolist(), steps.tolist(), jacobian, self._centre.tolist()
        self._weighing = mean_rule(design.count)
        self._tables: tuple[tuple[Readout, bool] | None, dict[int, _Tables]] = None, {}

    def fill(self, rows: Floats, readout: Readout, out: Floats, errors: Floats | None) -> list[int]:
        """Fill `out`, which must be zero, and any `errors`.

        Gives the rows that are too far from the anchor.
        """
        mixtures = _core.Mixtures(self._plan.priors, self._whitening, self._weighing, rows, self._threads)
        if errors is None:
            fill_by_parts(readout, readout.size, out, partial(self._add, mixtures))
        else:
            self._add(mixtures, readout, out, with_errors=True)
            errors[:] = self._errors(mixtures, readout, out)
        with np.errstate(over="ignore"):
            for table in (out,) if errors is None else (out, errors):
                np.ldexp(table, self._exponent, out=table)
        return mixtures.left()

    def _parts(
        self, mixtures: _core.Mixtures, readout: Readout, with_errors: bool
    ) -> Iterator[dict[int, _Tables]]:
        """Those of all the posteriors in use, so many at a time."""
        numbers, shared, on_grid = mixtures.posteriors(), Tables(), Tables()
        room = max(1, _MOST_ENTRIES // (readout.size * (len(self._centre) + 2)))
        for start in range(0, len(numbers), room):
            wanted = numbers[start : start + room]
            # A sweep's executor may run this on several threads, so tables are replaced and never emptied.
            known, tables = self._tables
            if (readout, with_errors) != known or len(tables.copy().keys() | wanted) > room:
                self._tables = (readout, with_errors), (tables := {})
            for number in (number for number in wanted if number not in tables):
                prior, size = divmod(number, len(SIZES))
                posterior = self._plan.posterior(prior, SIZES[size], self._centre)
                rows = np.vstack([posterior.mean, self._plan.frame(prior, SIZES[size]).to_mean])
                terms = posterior.terms(readout.t, readout.weights, shared)
                mean = readout.finish(rows @ terms, 0)
                if with_errors:
                    deviation = readout.finish(posterior.deviation_of(terms), 0)
                    tables[number] = _Tables(mean, deviation, posterior.typical_variance(on_grid))
                else:
                    tables[number] = _Tables(mean)
            yield {number: tables[number] for number in wanted}

    def _add(
        self, mixtures: _core.Mixtures, readout: Readout, out: Floats, with_errors: bool = False
    ) -> None:
        for part in self._parts(mixtures, readout, with_errors):
            mixtures.add([(number, one.mean) for number, one in part.items()], out.reshape(-1), self._threads)

    def _errors(self, mixtures: _core.Mixtures, readout: Readout, means: Floats) -> Floats:
        """As an `Average` has them: between its members, and within those that it shows."""
        numbers, shares, offsets = (one.reshape(len(means), -1) for one in mixtures.members())
        order = np.argsort(-shares, axis=1, kind="stable")
        numbers, shares = (np.take_along_axis(one, order, 1) for one in (numbers, shares))
        by_number = np.argsort(numbers, axis=None, kind="stable")
        ordered, units = numbers.ravel()[by_number], np.abs(means).max(axis=0).clip(1e-150)
        variances, typical, within = np.zeros_like(means), np.ones(numbers.shape), {-1: 0 * units}
        for part in self._parts(mixtures, readout, with_errors=True):
            for number, (mean, deviation, variance) in part.items():
                own = by_number[slice(*np.searchsorted(ordered, [number, number + 1]))]
                rows, typical.flat[own] = own // numbers.shape[1], variance
                apart = (mean[0] + offsets[rows] @ mean[1:] - means[rows]) / units
                variances[rows] += shares.flat[own][:, None] * apart**2
                within[number] = (deviation / units) ** 2
        places, factors = shown_members(shares, typical)
        table, shown = (
            np.array([*within.values()]),
            np.searchsorted([*within], np.take_along_axis(numbers, places, 1)),
        )
        for own, factor in zip(shown.T, factors.T, strict=True):
            variances += factor[:, None] * table[own]
        return np.asarray(units * np.sqrt(variances))


class MixtureRows:
    """The families of one batch or sweep. With an `anchor`, no row's result depends on the other rows."""

    def __init__(self, solver: RowSolver, anchor: Floats | None = None) -> None:
        self._solver, self._anchor = solver, anchor
        self._keying = keying_of(solver) if can_mix(solver.settings) else None
        self._families: dict[bytes, _Family | None] = {}

    def fill(self, rows: Floats, readout: Readout, out: Floats, errors: Floats | None = None) -> Integers:
        """Fill `out`, which must be zero, and any `errors`. Gives the rows that are left."""
        if self._keying is None:
            return np.arange(len(rows))
        keys, left = self._keying.keys(rows), []
        for members in alike(keys):
            family = self._family(self._keying, keys[members[0]], rows[members[0]], len(members))
            if family is None:
                left.append(members)
            elif len(members) == len(rows):
                left.append(members[family.fill(rows, readout, out, errors)])
            else:
                table, own = (
                    np.zeros((len(members), readout.size)),
                    None if errors is None else errors[members],
                )
                left.append(members[family.fill(rows[members], readout, table, own)])
                out[members] = table
                if errors is not None:
                    errors[members] = own
        return np.sort(np.concatenate(left))

    def _family(self, keying: Keying, key: Integers, member: Floats, count: int) -> _Family | None:
        families, name = self._families, key.tobytes()
        worth_making = key[0] != NO_EXPONENT and (self._anchor is not None or count >= _WORTH_A_FAMILY)
        if name not in families and worth_making:
            problem, anchor = self._solver.problem(member), member if self._anchor is None else self._anchor
            is_plain = not problem.is_blank and problem.scatter == 1
            family = _Family(problem, anchor, keying, self._solver.threads) if is_plain else None
            self._families = families = dict([*families.items(), (name, family)][-_MOST_FAMILIES:])
        return families.get(name)

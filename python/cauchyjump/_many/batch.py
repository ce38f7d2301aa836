"""`Batch`: the reconstructions of many rows, by the cheapest route that they allow."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.calls import public
from .._base.errors import Caveat, InputError, shown, warn
from .._base.limits import MAX_RESULT_VALUES
from .._base.memory import require_memory
from .._base.options import breakpoint_list, finite_array, flag, normal_reach, probability, real_array
from .._base.progress import progress_bar
from .._base.types import Floats, Integers
from .._base.weights import checked_weights
from .._data.moment_faults import find_faults
from .._data.noise import choose_noise
from .._data.reduced.base import Reduced
from .._data.series import data_of
from .._results.cauchy import above_the_axis
from .._results.fit import Fit, state_of
from .._results.integrals import UnitWeights, why_divergent
from .._results.peaks import Peak
from .._results.poles import Pole
from .._results.smearing import read_width, smearing_weights
from . import questions
from .fused import can_fuse
from .kept import KeptFits
from .kernel_rows import KernelRows, has_a_kernel
from .readouts import Integral, Readout, Values
from .replicas import Replicas
from .rows import RowSolver, first_finite, why_not_finite

_POINTS_AT_ONCE = 256


@public
class Batch:
    """The reconstructions of many rows. It keeps a view of them, so they must not change while it is used.

    It answers as a `Fit` does, with a row for each, and `batch[i]` is the full `Fit` of row i. No row is
    fitted twice. One that is refused gives NaN and a warning, and `batch[i]` says why.
    """

    __module__ = "cauchyjump"

    def __init__(
        self,
        rows: Floats,
        solver: RowSolver,
        progress: bool | None = None,
        executor: Executor | None = None,
        central: Fit | None = None,
    ) -> None:
        self._rows, self._solver, self._progress, self._executor = rows, solver, progress, executor
        self._convention, self._central = data_of(solver.like).convention, central
        self._fits, self._said = KeptFits(solver, rows, solver.threads, executor), set[str]()
        self._kernel = KernelRows(rows, solver, progress) if has_a_kernel(solver) else None
        self._replicas = None
        if self._kernel and len(refused := self._kernel.refused):
            self._refused(len(refused), f"row {refused[0]}: {why_not_finite(self.rows[refused[0]])}")
        if central is not None and self._kernel is None and not isinstance(self._convention, Reduced):
            self._replicas = Replicas(state_of(central), rows, solver.held)
        else:
            self._check(self._kernel.suspects if self._kernel else [])

    @property
    def k0(self) -> Integers | None:
        """The last term of each row's expansion. None for other methods."""
        return self._kernel.k0 if self._kernel else None

    @property
    def rows(self) -> Floats:
        order = data_of(self._solver.like).order if self._solver.is_plain else None
        return self._rows if order is None else self._rows[:, order[: self._rows.shape[1]]]

    def _check(self, suspects: list[int]) -> None:
        """Check the suspect rows in full, and the first too unless a cheaper look at it shows nothing."""
        first = first_finite(self._rows)
        quiet = (
            self._kernel
            and can_fuse(self._solver.settings)
            and self._solver.scaling
            and self._rows.shape[1] > 3
        )
        if quiet:
            data = self._solver.data(self._rows[first])
            quiet = not any(find_faults(data, choose_noise(data.hausdorff).noise)[:2])
        for index in sorted({*suspects} if quiet else {first, *suspects}):
            if len(self) == 1 or not isinstance(self._fits[index], str):
                self[index]

    def _once(self, message: Caveat) -> None:
        if message.code not in self._said:
            self._said.add(message.code)
            warn(message)

    def _fitted(self, numbers: Integers | None = None) -> Iterator[tuple[int, Fit | str]]:
        """Each row that needs a fit of its own, with that or with the reason why it has none."""
        if numbers is None:
            numbers = self._replicas.far if self._replicas else np.arange(len(self))
        refusals = {}
        shown = state_of(self._central) if self._central else None
        with progress_bar(len(numbers), self._progress) as advance:
            for number in self._fits.make(numbers):
                if isinstance(found := self._fits[number], str):
                    refusals[number] = found
                yield number, found if isinstance(found, str) else Fit(found.shown_as(shown))
                advance(1)
        if refusals:
            self._refused(len(refusals), f"row {min(refusals)}: {refusals[min(refusals)]}")

    def _refused(self, count: int, first: str) -> None:
        if count == len(self):
            raise InputError(first)
        self._once(
            Caveat(
                "refused",
                f"{count:,} of the {len(self):,} rows were refused, and give NaN. The first is {first}",
            )
        )

    def _with_room(self, points: Any, tables: int) -> Any:
        size = len(self) * points.size * max(1, int(np.prod(data_of(self._solver.like).elements.shape)))
        request = f"{len(self):,} rows at {points.size:,} points"
        if size > MAX_RESULT_VALUES:
            raise InputError(f"{request} are past the limit of {MAX_RESULT_VALUES:,} values")
        require_memory(8 * tables * size, request)
        return points

    def _answer(
        self, question: questions.Question, known: Sequence[Any] = (), left: Integers | None = None
    ) -> tuple[Any, ...]:
        """The `known` tables lack only the rows that are `left`."""
        tables = list(known)
        has_poles = False
        if self._replicas and self._central:
            central, changes = question.of_fit(self._central), question.changes(self._replicas)
            tables = [
                changes + part if place < question.moving else np.repeat([part], len(self), axis=0)
                for place, part in enumerate(central)
            ]
            if (
                question.is_density
                and self._replicas.state.sign > 0
                and not self._replicas.state.data.elements.shape
            ):
                tables = [table.clip(0, out=table) for table in tables]
            has_poles = bool(self._central.poles)
        for number, fit in self._fitted(left):
            parts = None if isinstance(fit, str) else question.of_fit(fit)
            if parts is not None and not tables:
                tables = [
                    np.full((len(self), *np.shape(part)), np.nan, np.result_type(part)) for part in parts
                ]
            for table, part in zip(tables, parts or [np.nan] * len(tables), strict=True):
                table[number] = part
            has_poles |= not isinstance(fit, str) and bool(fit.poles)
        if has_poles and question.is_density:
            self._once(
                Caveat(
                    "poles",
                    "some rows have poles, which are not in the density: use batch.smear, or add batch.poles",
                )
            )
        return tuple(tables)

    def _values_at(self, points: Floats) -> Values:
        return Values(self._convention, points.size, *self._convention.locate(points.ravel()))

    def _integral(self, weight: UnitWeights) -> Integral:
        assert self._kernel
        pilots = np.setdiff1d([first_finite(self._rows), len(self) // 2, len(self) - 1], self._kernel.refused)
        return Integral(weight, self._solver, self._rows[pilots])

    def _through_mixtures(
        self, points: Floats, parts: Iterable[tuple[Any, Readout]]
    ) -> tuple[list[Floats], Integers | None]:
        """Values and errors where the linear priors' kernel gives them, and the rows that it leaves."""
        if self._kernel is None or self.k0 is not None or not points.size:
            return [], None
        tables, left = np.zeros((2, len(self), points.size)), np.zeros(0, dtype=int)
        for columns, readout in parts:
            tables[0][:, columns], tables[1][:, columns], own = self._kernel.with_errors(readout)
            left = np.union1d(left, own if getattr(readout, "converged", True) else np.arange(len(self)))
        return list(tables.reshape(2, len(self), *points.shape)), left

    def __call__(self, x: ArrayLike) -> Floats:
        """The density at `x` for every row, with shape `(len(batch), *x.shape)`."""
        points = self._with_room(real_array(x, "x"), 1)
        if self._kernel is None:
            return np.asarray(self._answer(questions.values(points))[0])
        values = self._values_at(points)
        table = self._kernel.read(values)[0] if len(values.t) else np.zeros((len(self), points.size))
        return table.reshape((len(self), *points.shape))

    def band(self, x: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """`Fit.band` for every row.

        >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
        >>> batch = cj.reconstruct_many(np.array([a, a]), sigma=1e-8, method="bayes")
        >>> batch.band(3)[0].round(2).tolist()
        [0.15, 0.15]
        """
        points, level = self._with_room(real_array(x, "x"), 3), probability(level, "level")
        tables, left = self._through_mixtures(points, self._values_at(points).parts(_POINTS_AT_ONCE))
        ends = [tables[0] + side * normal_reach(level) * tables[1] for side in (-1, 1) if tables]
        lower, upper = self._answer(questions.band(points, level), ends, left)
        return lower, upper

    def smear(self, x: ArrayLike, width: float) -> tuple[Any, Any]:
        """`Fit.smear` for every row: values and standard errors, poles included.

        >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
        >>> batch = cj.reconstruct_many(np.array([a, a]), sigma=1e-8, method="bayes")
        >>> batch.smear(3, 0.1)[0].round(3).tolist()
        [0.148, 0.148]
        """
        points, width = self._with_room(finite_array(x, "x"), 3), read_width(width, "width")
        parts = (
            (part, self._integral(unit))
            for part, unit in smearing_weights(self._convention, points.ravel(), width)
        )
        values, errors = self._answer(
            questions.smeared(points, width), *self._through_mixtures(points, parts)
        )
        return values, errors

    def green(self, omega: ArrayLike, eta: ArrayLike = 0, *, error: bool = False) -> Any:
        """`Fit.green` for every row.

        >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
        >>> batch = cj.reconstruct_many(np.array([a, a]), sigma=1e-8, method="bayes")
        >>> batch.green(0).real.round(3).tolist()
        [-0.333, -0.333]
        """
        found = self._answer(
            questions.green(self._with_room(above_the_axis(omega, eta), 6), flag(error, "error"))
        )
        return found if error else found[0]

    def integrate(self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()) -> Floats:
        """The value of `Fit.integrate` for every row. Their scatter is the error that the rows' noise causes.

        It leaves out what the method cannot resolve, which `batch[i].error_budget(w)` gives.

        >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
        >>> batch = cj.reconstruct_many(np.array([a, a]), sigma=1e-8, method="bayes")
        >>> batch.integrate(lambda x: 1 / x).round(3).tolist()
        [0.333, 0.333]
        """
        places, weights = breakpoint_list(breakpoints), checked_weights([w], ["w"])
        weight = UnitWeights(self._convention, weights, places)
        require_memory(8 * len(self), f"{len(self):,} rows")
        if self._kernel is None:
            table, converged = self._answer(questions.integral(weights, places))
        else:
            integral = self._integral(weight)
            table, converged = self._kernel.read(integral)
            table, converged = table[:, 0], converged and integral.converged
        if np.any(np.equal(converged, 0)):
            warn(f"the integral does not converge for these fits: {why_divergent(self._convention)}")
        return np.asarray(table)

    def _of_each(self, ask: Callable[[Fit], Any]) -> list[Any]:
        """For what is not linear in the spectrum, so that replicas too are fitted in full.

        None if refused.
        """
        found: list[Any] = [None] * len(self)
        for number, fit in self._fitted(np.arange(len(self))):
            found[number] = None if isinstance(fit, str) else ask(fit)
        return found

    def _pairs(self, ask: Callable[[Fit], Any]) -> tuple[Any, Any]:
        blank = np.nan * np.array(next(filter(None, found := self._of_each(ask))))
        values, errors = np.stack([blank if one is None else one for one in found], axis=1)
        return values, errors.real

    def peaks(self) -> tuple[tuple[Peak, ...], ...]:
        """`Fit.peaks` for every row.

        >>> rows = np.array([[1, 0, 1 / 5, 0, 3 / 35, 0, 1 / 21]])
        >>> like = cj.Series.from_moments(rows[0], support=(-1, 1), sigma=1e-9)
        >>> batch = cj.reconstruct_many(rows, like=like, method="bayes")
        >>> len(batch.peaks()[0])  # of 1 − t²
        1
        """
        return tuple(one or () for one in self._of_each(Fit.peaks))

    def gap(self, at: float = 0, fraction: float = 0.01) -> tuple[Floats, Floats]:
        """`Fit.gap` for every row.

        >>> nu = (2 * np.arange(20) + 1) * np.pi / 10
        >>> rows = np.array([0.5 / (1j * nu - 1) + 0.5 / (1j * nu + 1)])
        >>> like = cj.Series.from_matsubara(rows[0], frequencies=nu, sigma=1e-6)
        >>> batch = cj.reconstruct_many(rows, like=like, poles=2, density=False)
        >>> batch.gap()[0].round(3).tolist()
        [2.0]
        """
        return self._pairs(lambda fit: fit.gap(at, fraction))

    def quasiparticle_weight(self) -> tuple[Any, Any]:
        """`Fit.quasiparticle_weight` for every row.

        >>> nu = (2 * np.arange(20) + 1) * np.pi / 10
        >>> rows = np.array([0.5 / (1j * nu - 1) + 0.5 / (1j * nu + 1)])
        >>> like = cj.Series.from_matsubara(rows[0], frequencies=nu, sigma=1e-6)
        >>> batch = cj.reconstruct_many(rows, like=like, poles=2, density=False)
        >>> batch.quasiparticle_weight()[0].round(1).tolist()
        [0.5]
        """
        return self._pairs(Fit.quasiparticle_weight)

    def spectral_function(
        self, omega: ArrayLike, hamiltonian: ArrayLike, eta: float = 0
    ) -> tuple[Floats, Floats]:
        """`Fit.spectral_function` for every row.

        >>> nu = (2 * np.arange(20) + 1) * np.pi / 10
        >>> rows = np.array([0.5 / (1j * nu - 1) + 0.5 / (1j * nu + 1)])
        >>> like = cj.Series.from_matsubara(rows[0], frequencies=nu, sigma=1e-6)
        >>> batch = cj.reconstruct_many(rows, like=like, poles=2, density=False)
        >>> batch.spectral_function([0], [0], eta=0.1)[0].round(1).tolist()
        [[[1.6]]]
        """
        return self._pairs(lambda fit: fit.spectral_function(omega, hamiltonian, eta))

    @cached_property
    def _poles(self) -> tuple[tuple[Pole, ...], ...]:
        found: list[tuple[Pole, ...]] = [()] * len(self)
        if self._replicas and self._central:
            found = questions.poles_of_replicas(self._replicas)
        for number, fit in self._fitted():
            found[number] = () if isinstance(fit, str) else fit.poles
        return tuple(found)

    @property
    def poles(self) -> tuple[tuple[Pole, ...], ...]:
        """`Fit.poles` for every row. Pass `poles=n`, so that all rows have the same n lowest states."""
        return ((),) * len(self) if self._kernel else self._poles

    @property
    def warnings(self) -> tuple[tuple[Caveat, ...], ...]:
        """`Fit.warnings` for every row. Replicas have those of their central fit."""
        found = [self._central.warnings if self._replicas and self._central else ()] * len(self)
        for number, fit in self._fitted():
            found[number] = (Caveat("refused", fit),) if isinstance(fit, str) else fit.warnings
        return tuple(found)

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> "Batch": ...
    def __getitem__(self, index: int | slice) -> "Fit | Batch":
        try:
            chosen = range(len(self))[index]
        except (TypeError, ValueError):
            raise InputError(f"a batch takes one row number or a slice of them, not {shown(index)}") from None
        except IndexError:
            raise IndexError(f"row {index} is not among the batch's {len(self):,}") from None
        if isinstance(chosen, range):
            if not chosen:
                raise InputError(f"{index} takes none of the batch's {len(self):,} rows")
            return Batch(self._rows[index], self._solver, self._progress, self._executor, self._central)
        if isinstance(found := self._fits[chosen], str):
            raise InputError(f"row {chosen}: {found}")
        fit = Fit(found.shown_as(state_of(self._central) if self._central else None))
        for message in fit.warnings:
            warn(f"row {chosen}: {message}")
        return fit

    def __iter__(self) -> Iterator[Fit]:
        return (self[index] for index in range(len(self)))

    def __getstate__(self) -> dict[str, Any]:
        """An executor stays behind."""
        return vars(self) | {"_executor": None}

    def __repr__(self) -> str:
        method = self._solver.settings.method
        return f"<Batch of {len(self):,} rows of {self._rows.shape[1]} coefficients, by {method}>"

"""Patterns in numbers that tell labels from values. They decide what is refused, and change no value."""

from typing import Any

import numpy as np

from .._base.types import Floats

# Times that were rounded in print have steps that differ by this share, at most, to count as even.
_UNEVENNESS = 0.02
_JUDGED_ROWS = 500


def is_whole(numbers: Floats) -> bool:
    return bool((numbers == np.floor(numbers.real)).all())


def rises(numbers: Floats) -> bool:
    return bool((np.diff(numbers) > 0).all())


def is_even(numbers: Floats) -> bool:
    """Whether the numbers rise in equal steps."""
    return len(numbers) > 1 and bool(_are_even(numbers))


def _are_even(rows: Floats) -> Any:
    mean = (steps := np.diff(rows)).mean(axis=-1, keepdims=True)
    return (np.abs(steps - mean) < _UNEVENNESS * mean).all(axis=-1)


def counts_up(numbers: Floats) -> bool:
    """Whether the numbers look like an index. One with gaps or repeats does, so that they are reported."""
    known = numbers[~np.isnan(numbers)]
    return len(known) > 0 and is_whole(known) and 2 * int((np.diff(known) == 1).sum()) >= len(known) - 1


def rows_are_alike(matrix: Floats) -> bool:
    """Whether the rows follow one curve: the columns' means differ far more than the rows' means do."""
    scaled = matrix / (np.abs(matrix).max() or 1)
    return bool(scaled.mean(axis=0).std() > 2 * scaled.mean(axis=1).std())


def could_be_samples(matrix: Floats) -> bool:
    """False if the rows look like times, like different quantities, or like samples turned on their side."""
    rows = np.nan_to_num(matrix[:_JUDGED_ROWS], posinf=0, neginf=0)
    if min(rows.shape) < 2:
        return True
    listing = _are_even(rows[:, :6]).sum() if rows.shape[1] > 3 else 0
    # Samples scatter about their mean in no order, and a few would not scatter as far as it is large.
    largest = rows[:, np.abs(rows.mean(axis=0)).argmax()]
    ordered = len(rows) < 4 or (len(rows) > 5 and abs(_trend(largest)) > 0.9)
    apart = ordered and np.ptp(largest) > np.abs(largest).max() / 2
    # Samples of a flat correlator also move together, but neither far nor smoothly.
    means = rows.mean(axis=1)
    smooth = len(rows) > 3 and np.diff(means).std() < 0.7 * means.std()
    curve = smooth or means.std() > 0.3 * np.abs(means).mean()
    return not (0 < listing <= len(rows) / 2 or apart or (curve and rows_are_alike(rows.T)))


def starts_again(before: Floats, after: Floats) -> bool:
    """Whether values that rose or fell steadily jump back towards where they began."""
    old, new = _sizes(before), _sizes(after)
    if len(old) < 3 or len(new) < 2:
        return False
    steady = abs(_trend(old)) > 0.6 and _trend(old) * _trend(new) > 0.3 and len(old) + len(new) > 5
    return bool(steady and abs(new[0] - old[0]) < abs(new[0] - old[-1]) and np.ptp(new) > np.ptp(old) / 10)


def is_steady(values: Floats) -> bool:
    sizes = _sizes(values)
    return len(sizes) > 3 and abs(_trend(sizes)) > 0.6


def _trend(sizes: Floats) -> float:
    """1 if they rise throughout, and −1 if they fall."""
    return float(np.sign(np.diff(sizes)).mean())


def goes_on(before: Floats, after: Floats) -> bool:
    """Whether the step from one run of values to the next is like the steps on either side of it."""
    old, new = _sizes(before), _sizes(after)
    if not (len(old) and len(new)) or len(old) + len(new) < 3:
        return False
    step, beside = new[0] - old[-1], np.r_[np.diff(old[-2:]), np.diff(new[:2])]
    return bool((np.abs(beside - step) <= 0.6 * np.maximum(np.abs(beside), abs(step))).all())


def _sizes(values: Floats) -> Floats:
    return np.asarray(np.log(np.abs(values[np.isfinite(values) & (values != 0)])))

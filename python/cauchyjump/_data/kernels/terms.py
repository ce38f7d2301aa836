"""Terms of known shape beside the spectrum: values = ∫ K dμ + constant + Σ θⱼ rowⱼ."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats


@dataclass(frozen=True, eq=False)
class Terms:
    """Each of `rows` has an unknown size θ with a flat prior. If it `fits_constant`, the first is that one's.

    `constant` is one that was stated, with an entry for each coordinate of the values.
    """

    rows: Floats
    fits_constant: bool
    constant: Floats

    def removed_from(self, columns: Floats) -> Floats:
        """What plain least squares leaves of them."""
        span = np.linalg.qr(self.rows.T)[0]
        return np.asarray(columns - span @ (span.T @ columns))

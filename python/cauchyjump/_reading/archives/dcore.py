"""DCore's `…_sigma_iw.npz`: `data0`, `data1`, … at the frequencies `iwn`, with their Hartree-Fock terms in
them.
"""

import re
from functools import partial

from ..._data.green_function import FREQUENCIES, GreenFunction
from ..request import naturally_sorted
from ..stored import Contents, Stored
from . import Functions


def functions_in(contents: Contents) -> Functions:
    arrays = {name: item for name, item in contents.items() if isinstance(item, Stored)}

    def function(name: str) -> GreenFunction:
        beta, points = arrays["beta"].load().item(), arrays["iwn"].load()
        return GreenFunction(FREQUENCIES, beta, "fermion", points.real + points.imag, arrays[name].load())

    names = [name for name in arrays if re.fullmatch("data[0-9]+", name) and {"beta", "iwn"} <= {*arrays}]
    return {name: partial(function, name) for name in naturally_sorted(names)}

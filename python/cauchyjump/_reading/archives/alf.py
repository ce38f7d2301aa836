"""ALF's input to its own continuation: a line `Nτ bins β orbitals`, rows `τ G σ`, and perhaps Nτ²
covariances.
"""

import re

import numpy as np

from ..._base.errors import InputError
from ..request import Request
from ..table import Table

_HEADER = re.compile(
    rb"\s*([0-9]{1,6})[ \t]+[0-9]+[ \t]+([0-9]+\.[0-9]*(?:E[-+][0-9]+)?)"
    rb"[ \t]+[0-9]+(?:[ \t]+[A-Z]\w*)?[ \t]*\n"
    rb"(?=[ \t]*0\.0*(?:E\+0+)?[ \t]+\S+[ \t]+\S+[ \t]*\n)"
)


def read_alf(content: bytes, request: Request) -> Table | None:
    if not (header := _HEADER.match(content)):
        return None
    count, start, words = int(header[1]), header[0].count(b"\n") + 1, content[header.end() :].decode().split()
    if len(words) not in (3 * count, (3 + count) * count):
        raise InputError(f"ALF's header states {count} times, but {len(words):,} numbers follow it")
    request.source.append("ALF's text")
    request.state(beta=header[2].decode())
    rows = [words[3 * i : 3 * i + 3] for i in range(count)]
    table = Table.of_text(rows, lambda i: f"line {start + i}", ["tau", "value", "sigma"])
    if words[3 * count :] and not request.settles_noise:
        request.cov, request.sigma_column = (
            np.array(words[3 * count :], dtype=float).reshape(count, count),
            False,
        )
        request.taken.append("the covariance from the lines below")
    return table

"""Known numbers, and ways to write them."""

import io
from fractions import Fraction

import h5py
import numpy as np
import openpyxl
import scipy.io

from cauchyjump._data.series import data_of

EXACT = tuple(Fraction(2, (n + 1) * (n + 2) * (n + 3)) for n in range(8))
FLOATS = np.array(EXACT, dtype=float)
TIMES = np.arange(8)
SAMPLES = (np.exp(-0.4 * TIMES) * np.random.default_rng(3).normal(0.7, 0.01, (12, 8))).round(8)
MEAN, ERROR = SAMPLES.mean(axis=0), SAMPLES.std(axis=0, ddof=1) / np.sqrt(len(SAMPLES))


def lines(rows, between=" "):
    return "".join(between.join(map(str, row if np.ndim(row) else [row])) + "\n" for row in rows)


def floats(series):
    return np.array(series.values, dtype=float)


def noise(series):
    stated = data_of(series).stated
    return None if stated is None else [float(sigma) for sigma in stated.sigma]


def account(series):
    return dict(data_of(series).reading)


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for index, rows in enumerate(sheets):
        page = book.create_sheet(f"s{index}")
        for row in rows:
            page.append(row)
    return written(book.save)


def npy(array):
    return written(lambda stream: np.save(stream, array))


def npz(**arrays):
    return written(lambda stream: np.savez_compressed(stream, **arrays))


def mat(arrays, **options):
    return written(lambda stream: scipy.io.savemat(stream, arrays, **options))


def hdf5(arrays, attributes=None, links=(), **options):
    def write(stream):
        with h5py.File(stream, "w", **options) as file:
            for name, array in arrays.items():
                array(file, name) if callable(array) else file.create_dataset(name, data=array)
                file[name].attrs.update(attributes or {})
            file.update(links)

    return written(write)

"""Packed and binary files."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import h5py
import numpy as np
import pytest
import scipy.sparse
import xarray
from files import (
    ERROR,
    FLOATS,
    MEAN,
    SAMPLES,
    TIMES,
    account,
    floats,
    hdf5,
    lines,
    mat,
    noise,
    npy,
    npz,
    workbook,
    written,
)

import cauchyjump as cj


def matlab_7_3(arrays):
    """HDF5 behind MATLAB's header, with each array transposed."""
    transposed = {name: np.atleast_2d(array).T for name, array in arrays.items()}
    content = hdf5(transposed, {"MATLAB_class": np.bytes_("double")}, userblock_size=512)
    return b"MATLAB 7.3 MAT-file".ljust(512) + content[512:]


ARCHIVES = [
    lambda arrays: npz(**arrays),
    mat,
    lambda arrays: mat(arrays, do_compression=True, oned_as="column"),
    lambda arrays: mat(arrays, format="4"),
    lambda arrays: mat({"results": arrays}),
    hdf5,
    lambda arrays: gzip.compress(hdf5({f"run/1/{name}": array for name, array in arrays.items()})),
    matlab_7_3,
]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("content", [lines(FLOATS).encode(), npy(FLOATS)])
def test_packed_files(read, pack, content):
    assert list(floats(read(pack(content)))) == list(FLOATS)
    with pytest.raises(cj.InputError, match="cannot be read"):
        read(pack(content)[:-6])


@pytest.mark.parametrize("archive", ARCHIVES)
def test_archives(read, archive):
    alone = read(archive({"a": FLOATS, "mass": 0.5}))
    assert alone.values == tuple(FLOATS)
    assert "mass" in account(alone)["left out"]
    two = archive({"pion": SAMPLES, "kaon": 2 * SAMPLES})
    for options in ({}, {"dataset": "eta"}):
        with pytest.raises(cj.InputError, match="dataset=") as refusal:
            read(two, times=[1, 2], **options)
        assert "kaon" in str(refusal.value)
    np.testing.assert_allclose(floats(read(two, times=[1, 2], dataset="kaon")), 2 * MEAN[1:3], rtol=1e-14)


@pytest.mark.parametrize("archive", ARCHIVES)
def test_times_and_noise_beside_the_values(read, archive):
    for arrays in ({"C": MEAN, "C_err": ERROR}, {"samples": SAMPLES}, {"C": MEAN, "cov": np.diag(ERROR**2)}):
        series = read(archive(arrays | {"t": TIMES / 2}), times=[0.5, 1])
        np.testing.assert_allclose(floats(series), MEAN[1:3], rtol=1e-14)
        np.testing.assert_allclose(noise(series), ERROR[1:3], rtol=1e-10)


def test_complex_samples_need_a_word_on_their_imaginary_part(read):
    pairs = np.rec.fromarrays([SAMPLES, 1e-9 * SAMPLES], names="re,im")
    with pytest.raises(cj.InputError, match="column='re'"):
        read(hdf5({"c": pairs}), times=TIMES)
    np.testing.assert_allclose(floats(read(hdf5({"c": pairs}), times=TIMES, column="re")), MEAN, rtol=1e-14)


def test_no_flipped_byte_of_a_mat_file_crashes_or_hangs(read):
    content = mat({"s": {"a": FLOATS[:2], "name": "x"}})
    refused = 0
    for place in range(128, len(content)):
        try:
            read(content[:place] + bytes([content[place] ^ 0x48]) + content[place + 1 :])
        except cj.InputError:
            refused += 1
    assert refused > 50


def unwritten(file, name):
    file.create_dataset(name, (8,), float, chunks=(4,))[:4] = 1


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gzip.compress(bytes(70 * 2**20), 1), "size limit"),
        (lambda: npz(a=np.zeros(9 * 2**20)), "size limit"),
        (lambda: mat({"a": np.zeros(9 * 2**20)}, do_compression=True), "size limit"),
        (lambda: hdf5({"a": lambda file, name: file.create_dataset(name, (2**40,), float)}), "size limit"),
        (lambda: hdf5({"a": unwritten}), "not written in full"),
        (
            lambda: hdf5({"a": lambda file, name: file.create_dataset(name, (8,), float, external="other")}),
            "other files",
        ),
        (lambda: hdf5({"a": [1, 2, 3]}, {"scale_factor": 0.1}), "scale"),
        (lambda: hdf5({"a": np.ones((2, 3, 4))}), "shape"),
        (lambda: hdf5({"a": np.array(["x"], h5py.string_dtype())}), "no array of numbers"),
        (lambda: hdf5({"a": FLOATS})[:1000], "cannot be read"),
        (lambda: mat({"a": np.array([True, False])}), "no array of numbers"),
        (lambda: npz(a=np.array([{}, {}])), "cannot be read"),
        (lambda: npy(np.array([True, False])), "not numbers"),
        (lambda: npy(FLOATS) + npy(FLOATS), "more follows"),
    ],
)
def test_bad_archives(read, make, cause):
    with pytest.raises(cj.InputError, match=cause):
        read(make())


def matlab_things(file, name):
    """As MATLAB 7.3 stores a string, a sparse matrix and a function handle."""
    group = file.create_group(name)
    group["label"] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], "u4")
    group["label"].attrs.update(MATLAB_class=np.bytes_("string"), MATLAB_object_decode=3)
    group["s/data"], group["s/ir"], group["s/jc"] = [1.0, 2.0], [0, 2], [0, 1, 2]
    group["s"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=3)
    group["f/numbers"] = [1.0, 2.0]
    group["f"].attrs.update(MATLAB_class=np.bytes_("function_handle"))
    group.attrs.update(MATLAB_class=np.bytes_("struct"))


def opaque(name):
    """A variable that holds an object, such as a string, in a .mat file of version 5 to 7."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    numbers = element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    inner = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
    names = b"".join(element(1, text) for text in (name, b"MCOS", b"string"))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, inner + numbers))


def test_what_matlab_stores_beside_the_data_is_left_out(read):
    sparse = scipy.sparse.csc_array(np.eye(3))
    for content in (
        hdf5({"a": FLOATS, "r": matlab_things}),
        mat({"a": FLOATS, "s": sparse, "r": {"flags": FLOATS > 0.1}}) + opaque(b"label") + opaque(b"other"),
    ):
        assert read(content).values == tuple(FLOATS)
    assert read(mat({"a": FLOATS * 1j + 1}) + opaque(b"label"), column="re").values == (1,) * 8


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (hdf5({"r": matlab_things, "beta": 2.0}), {}, "a MATLAB string"),
        (hdf5({"a": FLOATS, "r": matlab_things}), {"dataset": "r/s"}, "a sparse matrix"),
        (mat({"s": scipy.sparse.csc_array(np.eye(3))}), {}, "a sparse matrix"),
        (mat({}) + opaque(b"label"), {}, "an object"),
        (hdf5({"a": FLOATS}, links={"b": h5py.SoftLink("/gone")}), {"dataset": "b"}, "a link"),
        (
            hdf5({}, links={"b": h5py.ExternalLink("other.h5", "/a"), "c": h5py.SoftLink("/b")}),
            {},
            "'c' .a link",
        ),
        (b"CDF\x01" + bytes(28), {}, "no array of numbers"),
    ],
    ids=range(7),
)
def test_what_is_no_array_is_named(read, content, options, cause):
    with pytest.raises(cj.InputError, match=cause):
        read(content, **options)


def test_links_are_other_names_of_an_array(read):
    links = {"latest": h5py.SoftLink("/run"), "run/up": h5py.SoftLink("/"), "b": h5py.SoftLink("/run/a")}
    for options in ({}, {"dataset": "b"}, {"dataset": "latest/a"}):
        assert read(hdf5({"run/a": FLOATS}, links=links), **options).values == tuple(FLOATS)
    links = {
        f"entry/{name}": h5py.SoftLink(f"/raw/{raw}") for name, raw in (("C", "y"), ("t", "x"), ("err", "z"))
    }
    series = read(hdf5({"raw/y": MEAN, "raw/x": TIMES / 2, "raw/z": ERROR}, links=links), times=[0.5, 1])
    assert (list(floats(series)), noise(series)) == (list(MEAN[1:3]), list(ERROR[1:3]))


@pytest.mark.parametrize("dimension", ["t", "n", "dim_0"])
def test_netcdf_dimensions_without_coordinates_are_no_data(tmp_path, dimension):
    xarray.Dataset({"C": (dimension, MEAN)}).to_netcdf(tmp_path / "data.nc", engine="h5netcdf")
    assert cj.read(tmp_path / "data.nc", times=[1, 2]).values == tuple(MEAN[1:3])


def test_a_big_endian_mat_file_of_version_4(read):
    assert read(
        struct.pack(">5i", 1000, 8, 1, 0, 2) + b"a\0" + FLOATS.astype(">f8").tobytes()
    ).values == tuple(FLOATS)


def test_a_strict_workbook_is_named(read):
    def write(stream):
        with zipfile.ZipFile(io.BytesIO(workbook([[1], [2]]))) as old, zipfile.ZipFile(stream, "w") as new:
            for name in old.namelist():
                usual = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
                new.writestr(name, old.read(name).replace(usual, b"purl.oclc.org/ooxml/spreadsheetml/main"))

    with pytest.raises(cj.InputError, match="Strict Open XML"):
        read(written(write))

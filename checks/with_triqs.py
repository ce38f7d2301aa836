"""Holds what we read and write against TRIQS itself. `make check-triqs` runs it where TRIQS is installed."""

import tempfile
from pathlib import Path

import numpy as np
from h5 import HDFArchive
from triqs import gf

import cauchyjump as cj
from cauchyjump._cli import main

BETA, LEVEL = 10.0, 0.5
folder = Path(tempfile.mkdtemp())
level = gf.Gf(mesh=gf.MeshImFreq(BETA, "Fermion", 200), target_shape=[1, 1])
level << gf.inverse(gf.iOmega_n - LEVEL)
sparse = gf.Gf(mesh=gf.MeshDLRImFreq(BETA, "Fermion", 4.0, 1e-10), target_shape=[])
sparse.data[:] = [1 / (complex(point.value) - LEVEL) for point in sparse.mesh]
dense_in_time = gf.make_gf_imtime(gf.make_gf_dlr(sparse), 2001)
in_time = gf.Gf(mesh=dense_in_time.mesh, target_shape=[1, 1])
in_time.data[:, 0, 0] = dense_in_time.data
legendre = gf.Gf(mesh=gf.MeshLegendre(BETA, "Fermion", 20), target_shape=[1, 1])
legendre.set_from_imtime(in_time)
boson = gf.Gf(mesh=gf.MeshImFreq(BETA, "Boson", 50), target_shape=[])
boson.data[:] = [LEVEL / (LEVEL - complex(point.value)) for point in boson.mesh]
functions = {
    "iw": level,
    "tau": in_time,
    "l": legendre,
    "boson": boson,
    "dlr_iw": sparse,
    "dlr_tau": gf.make_gf_dlr_imtime(gf.make_gf_dlr(sparse)),
    "dlr": gf.make_gf_dlr(sparse),
}
band = gf.Gf(mesh=level.mesh, target_shape=[2, 2])
band << gf.SemiCircular(2)
band.data[:] += 1e-5 * np.random.default_rng(0).normal(size=band.data.shape)
with HDFArchive(str(folder / "in.h5"), "w") as archive:
    archive["results"] = functions | {
        "Sigma": gf.BlockGf(name_list=["up", "down"], block_list=[band, band], make_copies=True)
    }

for name, function in functions.items():
    found = [cj.read(folder / "in.h5", dataset=f"results/{name}", sigma=1e-3)]
    found += [cj.Series.from_triqs(function, sigma=1e-3)] if name != "dlr" else []
    positions = [cj.reconstruct(series, poles=1, density=False).poles[0].position for series in found]
    print(name, positions)
    assert np.allclose(positions, LEVEL, atol=1e-3)

words = f"continue {folder}/in.h5 --dataset results/Sigma --omega -1 1 5 --eta 0.5 --output {folder}/out.h5"
assert main(words.split()) == 0
with HDFArchive(str(folder / "out.h5"), "r") as archive:
    values, errors = archive["results"]["Sigma"], archive["results"]["Sigma_error"]
z = np.array([point.value for point in values["up"].mesh]) + 0.5j
miss = np.abs(values["down"].data[:, 1, 1] - (z - np.sqrt(z - 2) * np.sqrt(z + 2)) / 2)
print(type(values).__name__, miss, errors["down"].data[:, 1, 1].real)
assert (miss < 4 * errors["down"].data[:, 1, 1].real).all()

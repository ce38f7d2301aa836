"""Small files as many-body solvers write them, of functions that are known in closed form."""

import h5py
import numpy as np

BETA = 10.0
LEVELS = {"up": 0.5, "down": -1.0}


def frequencies(count, first=0, odd=1):
    return (2 * np.arange(first, count) + odd) * np.pi / BETA


def level_at(nu, energy):
    return 1 / (1j * nu - energy)


def level_in_time(tau, energy):
    return -np.exp(-tau * energy) / (1 + np.exp(-BETA * energy))


def semicircle(z, centre=0.0):
    z = z - centre
    return (z - np.sqrt(z - 2) * np.sqrt(z + 2)) / 2


def add_gf(parent, name, kind, data, /, generation=3, statistic="F", **mesh):
    """Generation 1 names the kind on the function, and 1 and 2 keep β in a domain."""
    gf, data = parent.create_group(name), np.asarray(data)
    mark = "Format" if generation == 3 else "TRIQS_HDF5_data_scheme"
    gf.attrs[mark] = np.bytes_("Gf" + kind * (generation == 1))
    gf["data"] = np.stack([data.real, data.imag], axis=-1) if np.iscomplexobj(data) else data
    if np.iscomplexobj(data):
        gf["data"].attrs["__complex__"] = "1"
    group = gf.create_group("mesh")
    if generation > 1:
        group.attrs[mark] = "Mesh" + kind
    group.update(mesh)
    (group if generation == 3 else group.create_group("domain")).update(
        {"beta": BETA, "statistic": statistic}
    )


def triqs(path, name, kind, blocks, /, **how):
    with h5py.File(path, "a") as file:
        file.create_group(name).attrs["Format"] = "BlockGf"
        for block, data in blocks.items():
            add_gf(file[name], block, kind, data, **how)
    return path


def w2dynamics(path, count=20):
    """One band, with a level for each spin. G(τ) was not measured."""
    nu = frequencies(count, -count)
    values = np.array([[level_at(nu, energy) for energy in LEVELS.values()]])
    with h5py.File(path, "w") as file:
        file.create_group(".config").attrs["general.beta"] = BETA
        file.update({".axes/iw": nu, ".axes/taubin": np.arange(8) + 0.5})
        own = file.create_group("dmft-003/ineq-001")
        own["giw/value"], own["gtau/value"] = values, np.full((1, 2, 8), np.nan)
        own["giw-full/value"] = np.einsum("asw,ab,st->asbtw", values, np.eye(1), np.eye(2))
        own["giw-full/error"] = (
            np.ones((1, 2, 1, 2, len(nu))) * np.array([[1e-3, 5e-4], [5e-4, 2e-3]])[:, None, :, None]
        )
        file["dmft-last"] = h5py.SoftLink("/dmft-003")
    return path

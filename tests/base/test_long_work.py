"""What is loaded at the start, the memory that work may take, and the progress that it shows."""

import subprocess
import sys

import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._base import progress


def run(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)


def test_help_loads_no_numerical_library():
    done = run(
        "import sys, contextlib; from cauchyjump._cli import main\n"
        "with contextlib.suppress(SystemExit): main(['reconstruct', '--help'])\n"
        "print({'numpy', 'scipy', 'mpmath'} & {*sys.modules})"
    )
    assert "--sigma" in done.stdout
    assert done.stdout.endswith("set()\n")


def test_every_public_name_is_there():
    assert set(cj.__all__) < set(dir(cj))
    assert all(getattr(cj, name).__name__.endswith(name) for name in cj.__all__)
    with pytest.raises(AttributeError, match="recover"):
        cj.recover  # noqa: B018


@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_sweep_past_the_limit_of_the_process_is_refused_at_once(limit):
    done = run(
        f"import resource, cauchyjump as cj; resource.setrlimit(resource.{limit}, (2 * 10**9,) * 2)\n"
        "cj.sweep(cj.examples.F2, n_max=30, sigma=1e-6, draws=10**8, seed=0)"
    )
    assert "past the limit of half the memory that this process may use (2 GB)" in done.stderr


def test_only_the_outermost_work_has_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    nu = (2 * np.arange(12) + 1) * np.pi / 5
    bands = 2 / (1j * nu + 1j * np.sqrt(nu**2 + 4))
    series = cj.Series.from_matsubara(bands[:, None, None] * np.eye(2), beta=5, support=(-3, 3), sigma=0.01)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    cj.reconstruct(series, effort=0.3)
    assert "directions" in capsys.readouterr().err
    for _ in progress.with_progress([1], "outer"):
        list(progress.with_progress([1], "inner"))
    shown = capsys.readouterr().err
    assert "outer" in shown
    assert "inner" not in shown

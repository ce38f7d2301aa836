import os
import subprocess
import sys
import textwrap

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

import cauchyjump as cj  # noqa: E402


@pytest.fixture(scope="session")
def paper_series():
    """Exact a₀…a₃₀ of the paper's functions."""
    return {
        name: cj.Series.from_function(getattr(cj.examples, name), 30, digits=50)
        for name in ("F1", "F2", "F3")
    }


@pytest.fixture
def python(tmp_path):
    """Starts a script in a new interpreter, and ends it after the test."""
    started = []

    def start(script):
        command = [sys.executable, "-c", textwrap.dedent(script)]
        environment = os.environ | {"PYTHONPATH": os.path.dirname(__file__)}
        started.append(
            subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()

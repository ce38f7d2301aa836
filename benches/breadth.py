"""Every feature through Python and through the command, at its usual size and at ten times that.

`python benches/breadth.py NAME…` times those whose names hold one of these words.
"""

import compileall
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from features import FEATURES, write
from growth import peak_megabytes
from timing import duration, require

import cauchyjump

# Linux gives a process the peak of its parent, so the command reports its own.
_COMMAND = """
import sys
from cauchyjump._cli import main
status = main(sys.argv[1:])
print([line for line in open("/proc/self/status") if "VmHWM" in line][0].split()[1])
sys.exit(status)
"""


def in_python(name: str, small: Path, path: Path, size: int) -> tuple[float, float]:
    """After a call on the usual size, which loads the libraries. Each call reads its file anew."""
    warnings.simplefilter("ignore")
    feature = FEATURES[name]
    feature.call(small, feature.size)
    start = time.perf_counter()
    feature.call(path, size)
    return time.perf_counter() - start, peak_megabytes()


def by_command(name: str, path: Path, size: int) -> tuple[float, float]:
    words = [word.format(path, size=size) for word in FEATURES[name].command.split()]
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _COMMAND, *words], capture_output=True, text=True, env=os.environ | threads
    )
    require(not done.returncode, f"{name}: {done.stderr[-500:]}")
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1000


def row(name: str, factors: tuple[int, ...]) -> str:
    feature, python, command = FEATURES[name], [], []
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for factor in factors:
            (own := Path(folder, str(factor))).mkdir()
            paths.append(write(feature, size := factor * feature.size, own))
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                python.append(pool.submit(in_python, name, paths[0], paths[-1], size).result())
            command.append(by_command(name, paths[-1], size))
    cells = [
        " → ".join(form(one[part]) for one in runs)
        for runs in (python, command)
        for part, form in enumerate((lambda seconds: duration([seconds]), "{:.0f}".format))
    ]
    return f"| {name} | {feature.size:,} {feature.unit} | {' | '.join(cells)} |"


def main(quick: bool = False, words: tuple[str, ...] = ("",)) -> None:
    # An installed package has its bytecode, which a checkout may lack.
    compileall.compile_dir(cauchyjump.__path__[0], quiet=1)
    print("| feature | usual size | Python | MB | command | MB |\n" + "|---" * 6 + "|")
    names = [name for name in FEATURES if any(word in name for word in words)]
    for name in names[:1] if quick else names:
        print(row(name, (1,) if quick else (1, 10)), flush=True)


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    main(False, tuple(sys.argv[1:]) or ("",))

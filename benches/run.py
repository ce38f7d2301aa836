"""Run the benchmarks: all of them, or those named. `--quick` only checks that they still work."""

import argparse
import importlib
import os

# Every rival runs on one thread, and idle BLAS threads would spin beside ours. Set before NumPy loads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

SUITES = (
    "kernel",
    "batches",
    "rows",
    "replicas",
    "single",
    "ratios",
    "breadth",
    "estimators",
    "growth",
    "reading",
    "accuracy",
    "spectra",
    "messy",
    "poles",
    "states",
    "three_point",
    "published",
    "matrices",
    "calibration",
    "equations",
    "series",
    "unresolved",
    "bounds",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"there is no suite {min(unknown)!r}")
    for name in options.suites or SUITES:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(name).main(options.quick)


if __name__ == "__main__":
    main()

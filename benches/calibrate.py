"""Finds the sampler's prior, `_methods/sampler/prior.json`. `make calibrate` runs it.

From a start in round numbers, which trials by hand gave, an evolution strategy lowers the mean over the
problems of `training.py` of

    log(error of the curve) + log(interval score of its 95% band) + (that of some integrals' 99% intervals)/2.

The band's score is its width plus 40 times any miss. That of the integrals is taken on a logarithmic scale,
where it is a proper scoring rule for that quantile of the miss. Each problem is fitted with a random step of
all the numbers and with the opposite step, and the differences give the gradient. Every fourth family is held
out, and its figures are printed beside the others'.
"""

import argparse
import json
import multiprocessing
import os
import warnings

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import training

from cauchyjump._data.series import data_of, in_form_for
from cauchyjump._methods.posing import pose
from cauchyjump._methods.sampler.engine import sample
from cauchyjump._methods.sampler.prior import PRIOR, TABLE, Prior
from cauchyjump._methods.settings import Settings

START = Prior(2, 38, -0.85, 0.65, -0.6, 0.35, 0.6, 0.1, -3, 0.7, 1.2, 0.3, 8)
# The size of a random step in each number. Those that are logarithms or powers move by sums, the rest by
# factors.
STEPS = np.array(Prior(0.5, 0.3, 0.3, 0.3, 0.4, 0.4, 0.3, 0.7, 0.5, 0.4, 0.25, 0.6, 0.4))
IS_ADDED = np.isin(Prior._fields, ("width", "moment_width", "scale", "tilt"))
ROUNDS, PROBLEMS_A_ROUND, RATE = 6, 112, 3.0
# A smaller relative error shows in no plot.
FLOOR = 0.01
# One wild miss would swamp the gradient of a round.
CAP = 3.0
HELD_OUT = training.FAMILIES[3::4]
FITTED = [family for family in training.FAMILIES if family not in HELD_OUT]


def prior_at(place: np.ndarray) -> Prior:
    moved = np.where(IS_ADDED, START + STEPS * place, START * np.exp(STEPS * place))
    prior = Prior(*(float(f"{value:.2g}") for value in moved))
    return prior._replace(
        most=max(prior.most, 1.5 * prior.fewest),
        most_variety=max(prior.most_variety, 1.2 * prior.least_variety),
    )


def figures(family: str, seed: int, priors: list[Prior]) -> list[list[float]]:
    warnings.simplefilter("ignore")
    series, x, truth = training.example(family, seed)
    data = data_of(in_form_for(series, needs_moments=False))
    problem = pose(data, Settings("auto", positive=True, seed=seed), 1)
    return [training.marks(sample(problem, False, prior), x, truth, FLOOR) for prior in priors]


def search(pool) -> Prior:
    """The result is the mean of the later half of the path."""
    rng, path = np.random.default_rng(0), [np.zeros(len(START))]
    for number in range(ROUNDS):
        steps = rng.choice([-1.0, 1.0], (PROBLEMS_A_ROUND, len(START)))
        jobs = [
            (
                FITTED[index % len(FITTED)],
                1000 * (number + 1) + index,
                [prior_at(path[-1] + step), prior_at(path[-1] - step)],
            )
            for index, step in enumerate(steps)
        ]
        losses = training.loss(np.array(pool.starmap(figures, jobs, 4)), CAP)
        gradient = (losses[:, 0] - losses[:, 1]) @ steps / (2 * len(steps))
        path.append(path[-1] - (RATE * gradient).clip(-1, 1))
        print(f"round {number + 1}: {prior_at(path[-1])}", flush=True)
    return prior_at(np.mean(path[ROUNDS // 2 :], axis=0))


def show(pool, prior: Prior, count: int) -> None:
    print(f"{'':<10}" + "".join(f"{name:>10}" for name in training.MARKS))
    for name, families in (("fitted", FITTED), ("held out", HELD_OUT)):
        found = np.array(
            pool.starmap(figures, [(families[seed % len(families)], seed, [prior]) for seed in range(count)])
        )[:, 0]
        means = *np.exp(found[:, :3].mean(axis=0)), *found[:, 3:].mean(axis=0)
        print(f"{name:<10}" + "".join(f"{value:10.3g}" for value in means), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="only check that it works, and write nothing")
    quick = parser.parse_args().quick
    with multiprocessing.Pool() as pool:
        prior = PRIOR if quick else search(pool)
        show(pool, prior, 4 if quick else 60)
    if not quick:
        TABLE.write_text(json.dumps(prior._asdict(), indent=2) + "\n")


if __name__ == "__main__":
    main()

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import references as ref

import cauchyjump as cj
from cauchyjump._many import workers

# Enough rows to outlast the start of a worker on a busy machine. They are quick once it has joined in.
ROWS = np.arange(30_000.0)[:, None]


def run(job, rows=ROWS):
    """Each row's result, and how many the workers did."""
    caller, joined, found = os.getpid(), [], {}

    def slow(row):
        if os.getpid() == caller and not joined:
            time.sleep(0.002)
        return job(row), os.getpid()

    for number, (result, process) in workers.each_row(slow, rows, np.arange(len(rows)), 2):
        assert number not in found
        found[number] = result
        joined += [number] * (process != caller)
    return [found[number] for number in range(len(rows))], len(joined)


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_A_WORKER", 1e-6)


def test_every_row_comes_back_once_and_workers_take_part():
    results, by_workers = run(lambda row: 2 * row[0])
    assert results == (2 * ROWS[:, 0]).tolist()
    assert by_workers


def test_a_fault_is_raised_with_its_row_wherever_it_was_met():
    def job(row):
        if row[0] == 5:
            raise cj.InputError("no good")

    with pytest.raises(cj.InputError, match=r"^row 5: no good"):
        run(job, ROWS[:100])


def test_a_job_that_cannot_be_sent_is_done_here():
    lock = threading.Lock()
    assert run(lambda row: lock.locked(), ROWS[:20]) == ([False] * 20, 0)


def test_a_lost_worker_costs_no_row_and_is_replaced():
    caller = os.getpid()
    run(lambda row: None)
    assert run(lambda row: row[0] if os.getpid() == caller else os._exit(1), ROWS[:300]) == (
        list(range(300)),
        0,
    )
    assert run(lambda row: None)[1]


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
def test_workers_give_the_same_values_and_never_use_another_weight(monkeypatch):
    run(lambda row: None)
    rows = np.random.default_rng(0).normal(ref.smooth_floats(12), 1e-5, (24, 12))
    one, two = (cj.reconstruct_many(rows, sigma=1e-5, method="pade", threads=n) for n in (1, 2))
    assert two([1.5, 3]) == pytest.approx(one([1.5, 3]), rel=1e-9)
    # A worker that imports this module finds the other value.
    monkeypatch.setitem(globals(), "POWER", 2)
    assert two.integrate(falling) == pytest.approx(np.full(24, ref.smooth_floats(2)[1]), abs=1e-3)


PROGRAM = """
import multiprocessing, os, sys, time
from concurrent.futures import ProcessPoolExecutor
sys.path.insert(0, {folder!r})
from test_workers import run, workers

def work():
    workers._WORTH_A_WORKER = 1e-6
    return set(run(lambda row: os.getpid())[0]) - {{os.getpid()}}

if __name__ == "__main__":
    {main}
"""


def program(tmp_path, main):
    (path := tmp_path / "program.py").write_text(PROGRAM.format(folder=str(Path(__file__).parent), main=main))
    paths = os.pathsep.join(sys.path)
    return subprocess.Popen(
        [sys.executable, path], stdout=subprocess.PIPE, env=os.environ | {"PYTHONPATH": paths}
    )


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_workers_do_not_delay_the_exit_of_a_users_own_process(tmp_path, start):
    main = (
        f"pool = ProcessPoolExecutor(1, multiprocessing.get_context({start!r})); "
        "print(len(pool.submit(work).result())); begun = time.time(); pool.shutdown(); "
        "print(time.time() - begun)"
    )
    with program(tmp_path, main) as process:
        helpers, seconds = map(float, process.stdout.read().split())
    assert helpers == 1
    assert seconds < workers._IDLE / 4


def test_workers_end_when_their_caller_is_terminated(tmp_path):
    with program(tmp_path, "print(len(work()), flush=True); time.sleep(100)") as process:
        assert int(process.stdout.readline()) == 1
        process.send_signal(signal.SIGTERM)
        # The workers share the pipe, so it closes once the last of them has gone.
        assert process.communicate(timeout=workers._IDLE / 4)[0] == b""


POWER = 1


def falling(x):
    return x**-POWER

"""Only a file that this package wrote is replaced, unless the user insists."""

import os
import stat
from pathlib import Path

import numpy as np
import pytest
import references as ref

import cauchyjump as cj
from cauchyjump._base.files import replacing
from cauchyjump._cli import main

DATA = "".join(f"{value}\n" for value in ref.smooth_floats(12))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.txt").write_text(DATA)


@pytest.mark.parametrize(
    "words",
    [
        *(f"--output out.{kind}" for kind in ("csv", "tsv", "json", "xlsx")),
        *(f"--plot out.{kind}" for kind in ("png", "pdf", "svg", "jpg")),
        "--green 0.1 --output out.csv",
        "--save out.json",
    ],
)
def test_the_command(words, capsys):
    line, target = f"reconstruct run.txt --method bayes --x 1 2 3 {words}".split(), Path(words.split()[-1])
    target.write_text(DATA)
    assert (main(line), target.read_text()) == (2, DATA)
    assert "--force" in capsys.readouterr().err
    assert (main([*line, "--force"]), main(line)) == (0, 0)
    assert target.read_bytes() != DATA.encode()


def test_a_fit_spares_its_input_and_a_script():
    fit = cj.reconstruct(cj.read("run.txt"))
    Path("script.png").write_text("print(facts['cauchyjump_version'])")
    for write, name in ((fit.save, "run.txt"), (fit.plot, "script.png")):
        with pytest.raises(cj.InputError, match="overwrite=True"):
            write(name)
    assert Path("run.txt").read_text() == DATA
    fit.save("run.txt", overwrite=True)
    assert cj.load("run.txt")(2) == fit(2)


def test_the_scratch_copy_of_a_private_file_is_private():
    os.chmod("run.txt", 0o600)
    with replacing("run.txt") as scratch:
        assert stat.S_IMODE(scratch.stat().st_mode) == 0o600


def test_the_tables_show_all_that_was_found(capsys):
    def table(line):
        assert main(line.split()) == 0
        return np.genfromtxt(capsys.readouterr().out.splitlines(), delimiter=",", names=True)

    times = np.arange(1, 25)
    rows = np.random.default_rng(0).normal([np.exp(-0.5 * times) + level for level in (0.1, 0.2)], 1e-5)
    np.savetxt("rows.txt", rows)
    np.savetxt("one.txt", rows[0])
    flags = "--times 1 24 --sigma 1e-5 --x 0 1 2"
    found = table(f"map rows.txt --each row {flags} --poles 1 --no-density")
    poles = found[found["pole_weight"] > 0]
    assert [*poles["x"], *poles["pole_weight"], *poles["constant"]] == pytest.approx(
        [0.5, 0.5, 1, 1, 0.1, 0.2], rel=1e-3
    )
    found = table(f"reconstruct one.txt {flags} --constant 0.1 --poles 1 --no-density --smear 0.3 --bounds")
    assert (found["lower_bound"] <= found["F"]).all()
    assert (found["F"] <= found["upper_bound"]).all()
    found = table(f"reconstruct one.txt {flags} --poles 1 --no-density --green 0.2 --level 0.6827")
    halves = [(found[f"upper_{part}"] - found[f"lower_{part}"]) / 2 for part in ("re", "im")]
    assert np.hypot(*halves) == pytest.approx(found["error"], rel=1e-3)

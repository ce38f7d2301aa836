import io
import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import references as ref

import cauchyjump as cj
from cauchyjump._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("loop.txt").write_text("".join(f"{n} {a}\n" for n, a in enumerate(ref.loop_values(30), 1)))

    def command(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


def table(text):
    assert text.startswith("x,F,lower,upper\n")
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1).T


def test_the_main_job(run):
    status, out, err = run("reconstruct loop.txt --x 1.025 19.975 380 --plot fit.png")
    x, values, lower, upper = table(out)
    assert status == 0
    np.testing.assert_allclose(x, ref.GRID)
    assert ref.error(values, ref.loop(x)) < 1e-11
    assert ((lower < values) & (values < upper)).all()
    assert "equation" in err
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_json_output_and_the_saved_fit(run):
    assert run("reconstruct loop.txt --method auto --json --output out.json --save fit.json")[:2] == (0, "")
    document = json.loads(Path("out.json").read_text())
    assert ref.error(document["F"], ref.loop(np.array(document["x"]))) < 1e-11
    assert cj.load("fit.json").band(document["x"])[1].tolist() == document["upper"]
    assert (document["method"], document["k0"], document["warnings"]) == ("auto", None, [])


def test_moments_and_correlators_come_back_in_their_own_variable(run):
    Path("moments.txt").write_text(
        " ".join(str(Fraction(1 - Fraction(-1, 2) ** (n + 1), n + 1)) for n in range(20))
    )
    x, values, *_ = table(run("reconstruct moments.txt --support -1/2 1 --method auto")[1])
    assert -0.5 < x[0] < -0.49
    assert values == pytest.approx(1, abs=1e-8)
    Path("decay.txt").write_text("".join(f"{t / 2} {Fraction(4, (t + 1) * (t + 2))}\n" for t in range(30)))
    energy, values, *_ = table(run("reconstruct decay.txt --times 0.5 10 0.5 --method auto")[1])
    assert values == pytest.approx(2 * (np.exp(-energy / 2) - np.exp(-energy)), abs=1e-8)


def test_standard_input_through_the_installed_command():
    command = [str(Path(sys.executable).with_name("cauchyjump")), "reconstruct", "-", "--x", "2", "3", "2"]
    good = subprocess.run(
        command, input="\n".join(map(str, ref.smooth_values(30))), capture_output=True, text=True, check=True
    )
    assert table(good.stdout)[1] == pytest.approx([1 / 8, 4 / 27], rel=0.01)
    bad = subprocess.run(command, input="1\nx\n", capture_output=True, text=True, check=False)
    assert (bad.returncode, bad.stdout) == (2, "")
    advice = "To read a part of the file, pass lines= (--lines FIRST LAST)"
    assert bad.stderr == f"cauchyjump: error: standard input: line 2 is not a number: 'x'. {advice}\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("reconstruct missing.txt", "missing.txt"),
        ("reconstruct loop.txt --sigma -1e-3", "negative"),
        ("reconstruct loop.txt --sigma nan", "NaN"),
        ("reconstruct loop.txt --sigma 1 --bound 1", "together"),
        ("reconstruct loop.txt --method magic", "magic"),
        ("reconstruct loop.txt --x 1 2 0", "COUNT"),
        ("reconstruct loop.txt --x 1 2 1e12", "COUNT"),
        ("reconstruct loop.txt --x 2 1 5", "LO < HI"),
        ("reconstruct loop.txt --level 95", "level"),
        ("reconstruct loop.txt --times 1", "FIRST LAST"),
        ("reconstruct loop.txt --plot no/fit.png", "does not exist"),
        ("reconstruct loop.txt --plot fit.xyz --output out.csv", "must end in"),
        ("reconstruct loop.txt --output loop.txt", "overwrite"),
        ("sweep F9 --bound 1", "F9"),
        ("sweep F2", "exactly one"),
        ("paper loop.txt", "cannot make"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, line, cause):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert cause in err
    assert [path.name for path in Path().iterdir()] == ["loop.txt"]


def test_demo(run):
    status, out, _ = run("demo")
    assert status == 0
    paper, default = (float(line.split()[-1]) for line in out.splitlines() if line.startswith("relative"))
    assert default < 1e-12 < 0.01 < paper < 0.1
    assert Path("demo.png").read_bytes().startswith(b"\x89PNG")


def test_compare(run):
    status, out, _ = run("compare loop.txt --plot all.png")
    misfits = {line.split()[0]: float(line.split()[1]) for line in out.splitlines()[1:]}
    assert (status, list(misfits)) == (0, ["pollaczek", "bayes", "pade", "ode", "auto"])
    assert misfits["auto"] < 1e-5 * misfits["pollaczek"]
    assert Path("all.png").read_bytes().startswith(b"\x89PNG")


def test_sweep_of_a_users_function(run, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("my_jump.py").write_text("def F(x):\n    return (x - 1) ** 2 / x**3\n")
    status, out, _ = run("sweep my_jump:F --n-max 10 20 --sigma 1e-3 1e-9 --draws 50")
    mse = np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1)[:, -1]
    assert status == 0
    assert mse.argmin() == 3


def test_paper(run):
    assert run("paper out")[0] == 0
    assert all(Path(f"out/figure{n}.png").read_bytes().startswith(b"\x89PNG") for n in range(1, 5))
    assert Path("out/step.png").read_bytes().startswith(b"\x89PNG")
    rows = [
        line
        for line in Path("out/table.md").read_text().splitlines()
        if line.startswith("| F") and "data" not in line
    ]
    assert [row.split("|")[-2].split()[0] for row in rows if "exact" in row] == ["79", "98", "83"]
    page = (Path(__file__).parents[2] / "docs" / "paper.md").read_text()
    assert len(rows) == 9
    assert all(row in page for row in rows)

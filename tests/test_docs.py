"""Runs the examples of the README and the guide, in order, and checks the figures in their comments."""

import re
import shlex
import sys
from pathlib import Path

import pytest

import cauchyjump as cj
from cauchyjump._cli import main

ROOT = Path(__file__).parents[1]
# For each figure that a comment gives, how near to it the first number that its line prints must be.
FIGURES = {
    "README.md": {"0.125": 1e-3},
    "docs/bounds.md": {"0.49999": 1e-3},
    "docs/guide-series.md": {
        "0.88388": 1e-3,
        "0.803771": 3e-5,
        "0.00669": 3e-4,
        "0.266": 0.03,
        "0.14": 0.01,
        "0.338321857": 3e-9,
        "0.50000": 1e-5,
        "0.31831": 1e-4,
        "0.19550": 1e-4,
        "0.18378": 3e-3,
        "0.98121": 0.01,
        "0.58872": 0.01,
    },
    "docs/guide-lattice.md": {
        "0.42": 2e-4,
        "0.10360": 6e-3,
        "0.7": 3e-4,
        "0.95": 5e-3,
        "0.79": 5e-3,
        "0.5": 5e-3,
        "0.77": 3e-3,
        "0.924": 4e-3,
        "53.830": 0.1,
    },
    "docs/guide-many-body.md": {
        "0.27566": 0.02,
        "0.21054": 0.02,
        "1.5": 1e-4,
        "0.5": 5e-3,
        "0.64952": 0.01,
        "2.0": 0.3,
        "2.21": 0.1,
    },
    "docs/guide-decays.md": {"0.78147": 0.04, "2.5": 0.06, "0.66490": 0.02},
}
NUMBER = r"[0-9]+\.[0-9]+"


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize(("page", "figures"), FIGURES.items(), ids=FIGURES)
def test_examples(page, figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    checked = set()
    for language, block in re.findall(
        r"```(python|sh)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S
    ):
        lines = block.splitlines()

        def check(*items, sep=None, lines=lines):
            comment = lines[sys._getframe(1).f_lineno - 1].partition("  # ")[2]
            if stated := re.findall(NUMBER, comment) if "G(" not in comment else None:
                (figure,) = figures.keys() & stated
                text = " ".join(str(item) for item in items if not isinstance(item, cj.Fit))
                assert float(re.search(NUMBER, text)[0]) == pytest.approx(
                    float(figure), abs=figures[figure]
                ), comment
                checked.add(figure)

        if language == "python":
            exec(compile(block, page, "exec"), {"print": check})
        for line in lines:
            if language == "sh" and line.startswith("cauchyjump "):
                assert main(shlex.split(line, comments=True)[1:]) == 0
    assert checked == figures.keys()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []

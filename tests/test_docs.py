"""Runs the examples of the README and the guide, in order, and checks the figures in their comments."""

import re
import shlex
from pathlib import Path

import pytest

from cauchyjump._cli import main

ROOT = Path(__file__).parents[1]
GUIDE = [
    (0.88388, 1e-3),
    (0.31831, 1e-4),
    (0.19550, 1e-4),
    (0.18378, 3e-3),
    (0.42, 2e-4),
    (0.10360, 6e-3),
    (0.78147, 0.02),
    (0.27566, 5e-3),
    (0.21054, 3e-3),
    (0.66490, 5e-3),
    (0.803771, 3e-5),
    (0.266, 0.012),
    (0.3383218569, 3e-9),
    (0.7, 3e-4),
    (0.95, 5e-3),
    (0.79, 5e-3),
    (2.5, 0.06),
    (1.5, 1e-4),
    (1.66667, 0.05),
    (0.5, 1e-3),
]


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("docs/bounds.md", [(0.5, 1e-3)]),
        ("README.md", [(0.125, 1e-3)]),
        ("docs/your-data.md", GUIDE),
    ],
)
def test_examples(page, printed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, output = (ROOT / page).read_text(encoding="utf-8"), ""
    for language, block in re.findall(r"```(python|sh)\n(.*?)```", text, re.S):
        if language == "python":
            exec(compile(block, page, "exec"), {})
            output += capsys.readouterr().out
        for line in block.splitlines():
            if language == "sh" and line.startswith("cauchyjump "):
                assert main(shlex.split(line, comments=True)[1:]) == 0
                capsys.readouterr()
    leading = [float(number) for number in re.findall(r"^\(?([0-9]\.[0-9]+)", output, re.M)]
    for value, tolerance in printed:
        assert any(abs(number - value) < tolerance for number in leading)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []

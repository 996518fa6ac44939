"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from wdsopt.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials"]
COMMAND = r"(?m)^ {4}wdsopt (?!serve|.*--scheduler)(.*)"

# The user's files that examples name: a town with a tagged pipe, its prices and its valves.
USER_FILES = {
    "town.inp": """[JUNCTIONS]
        J1 10 5\nJ2 12 8\nJ7 8 6
        [RESERVOIRS]\nR 70
        [PIPES]
        P1 R J1 500 300 120\nP2 J1 J2 400 200 120\nP12 J2 J7 400 150 120\nP40 J1 J7 600 150 120
        [TAGS]\nLINK P12 CI
        [OPTIONS]\nUnits LPS""",
    "prices.csv": "Diameter (mm),Unit cost (per m)\n100,30\n150,45\n200,65\n300,130\n",
    "valves.csv": "link,node\nP2,J1\nP2,J2\nP40,J1\n",
    "design.csv": "Pipe,Diameter (mm)\nP1,200\nP2,150\n",
}


def found(pattern, pages=PAGES):
    return [
        pytest.param(example, id=f"{page.stem}-{number}")
        for page in pages
        for number, example in enumerate(re.findall(pattern, page.read_text("utf-8")))
    ]


@pytest.fixture
def user_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in USER_FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize("code", found(r"(?s)```python\n(.*?)```"))
def test_a_python_example_runs(code, user_folder):
    exec(code, {})


def assert_succeeds(line, run_wdsopt, **brief):
    """On a `brief` budget if that finds an answer, and otherwise as it is written."""
    arguments = shlex.split(line, comments=True)
    flags = {one.name for one in typer.main.get_command(app).commands[arguments[0]].params}
    shortened = [f"--{flag}={value}" for flag, value in brief.items() if flag in flags]
    code, output, errors = run_wdsopt(*arguments, *shortened)
    if code == 1:
        code, output, errors = run_wdsopt(*arguments)
    assert code == 0, line + output + errors
    assert output


@pytest.mark.parametrize("line", found(COMMAND, sorted({*PAGES} - {*TUTORIALS})))
def test_a_command_example_succeeds(line, user_folder, run_wdsopt):
    assert_succeeds(line, run_wdsopt, evaluations=400, seeds=2, threads=1)


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorials_commands_succeed_in_order(page, user_folder, run_wdsopt):
    lines = re.findall(COMMAND, page.read_text("utf-8"))
    assert lines
    for line in lines:
        assert_succeeds(line, run_wdsopt, seconds=3, seeds=2)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []

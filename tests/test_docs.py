"""Runs each page's `sh` and `python` blocks, in order, in an empty folder."""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from qmcx.cli.main import main

ROOT = Path(__file__).parent.parent
LESSON = ROOT / "docs" / "lesson.md"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# A `yaml` block that begins with "# PATH" is a file that the page tells the reader to write.
BLOCK = re.compile(r"^```(sh|python|yaml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SLOW_PAGES = {
    "README",
    "command-line",
    "hydra",
    "interfaces",
    "plugin-tutorial",
    "python",
    "report",
    "tracking",
    "uniformity",
}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=pytest.mark.slow if page.stem in SLOW_PAGES else ())
        for page in PAGES
        if page != LESSON and BLOCK.search(page.read_text())
    ],
)
def test_the_commands_and_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    if (ROOT / "examples").exists():
        shutil.copytree(ROOT / "examples", "examples")
    namespace = {"__name__": __name__}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "yaml" and (named := re.match(r"# (\S+\.yaml)\n", text)):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)
                if words[:1] == ["qmcx"] and words[1:2] != ["ui"]:
                    assert main(words[1:]) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
def test_the_lesson_prints_and_draws_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lesson = LESSON.read_text()
    exec("\n".join(text for kind, text in BLOCK.findall(lesson) if kind == "python"), {})
    shown = re.findall(r"^```text\n(.*?)^```", lesson, re.MULTILINE | re.DOTALL)
    assert capsys.readouterr().out == "".join(shown[:3])
    drawn = {picture.name for picture in tmp_path.glob("*.png")}
    assert drawn == set(re.findall(r"\]\((lesson-.*?)\)", lesson))


@pytest.mark.slow
def test_the_lessons_commands_rank_its_plugin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    blocks = BLOCK.findall(LESSON.read_text())
    sweep, _ui, new_plugin, rank = (shlex.split(text)[1:] for kind, text in blocks if kind == "sh")
    assert main(sweep) == 0
    assert main(new_plugin) == 0
    Path("conf/suite").mkdir(parents=True)
    Path("conf/suite/small.yaml").write_text(dict(blocks)["yaml"])

    # What `pip install -e` would do, without touching the environment that the tests share.
    project = tomllib.loads(Path("kronecker/pyproject.toml").read_text())["project"]
    [(name, module)] = project["entry-points"]["qmcx"].items()
    installed = tmp_path / "kronecker" / "src" / "kronecker-0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: kronecker\nVersion: 0\n")
    (installed / "entry_points.txt").write_text(f"[qmcx]\n{name} = {module}\n")
    monkeypatch.setenv("PYTHONPATH", str(installed.parent), prepend=os.pathsep)

    command = [sys.executable, "-m", "qmcx", *rank, "output=json"]
    board = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    gains = {entrant["name"]: entrant["gain"] for entrant in board["entrants"]}
    assert gains["kronecker"] > 0


def test_the_table_of_presets_is_current():
    page = runpy.run_path(str(ROOT / "tools" / "make_presets.py"))["page"]()
    assert (ROOT / "docs" / "presets.md").read_text() == page, "Run python tools/make_presets.py"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert listed == {page.name for page in (ROOT / "docs").glob("*.md")}

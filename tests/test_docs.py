"""The docs' examples run, and their links and commands exist."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from gridclear_pipelines.cli import main
from gridclear_pipelines.store.home import Home
from tests.support.cases import GRIDCLEAR, REPOSITORY, query

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]


def examples(language):
    found = {page.name: re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL) for page in PAGES}
    return [pytest.param(blocks, id=name) for name, blocks in found.items() if blocks]


@pytest.mark.parametrize("blocks", examples("python"))
def test_python(blocks):
    for block in blocks:
        assert "assert" in block
        exec(block, {})


@pytest.mark.parametrize("blocks", examples("sql"))
def test_sql(blocks):
    Home.find().runs.mkdir(parents=True)
    assert [query(block) for block in blocks] == [[]] * len(blocks)


def shell(script, folder):
    environment = {**os.environ, "PATH": f"{Path(GRIDCLEAR).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["bash", "-euo", "pipefail", "-c", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("blocks", [own for own in examples("sh") if own.id != "tutorial.md"])
def test_shell(blocks, tmp_path):
    shell("".join(blocks), tmp_path)


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows_after_make_demo(tmp_path):
    recipe = (REPOSITORY / "Makefile").read_text().partition("\ndemo:")[2].partition("\n\n")[0]
    (tmp_path / "gridclear-data").mkdir()
    printed = shell("\n".join(re.findall(r"\$\(BIN\)/(.*)", recipe)), tmp_path)
    page = (REPOSITORY / "README.md").read_text() + (REPOSITORY / "docs/tutorial.md").read_text()
    for language, block in re.findall(r"```(sh|text)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            printed = shell(block, tmp_path)
        else:
            shown = (" ".join(line.split()) for line in block.splitlines() if line != "...")
            assert [line for line in shown if line not in " ".join(printed.split())] == [], printed


def test_links_commands_and_flags_exist():
    for page in PAGES:
        text = page.read_text()
        assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()] == []
        code = "\n".join(re.findall(r"```sh.*?```|^ {4}[^\n]*|`gridclear [^`]*`", text, re.MULTILINE | re.DOTALL))
        for command, rest in re.findall(r"(?:^ *|`|bin/)gridclear (\w+)([^`#&|\n]*)", code, re.MULTILINE):
            assert set(re.findall(r"--[\w-]+", rest)) <= {
                word for own in main.commands[command].params for word in own.opts
            }, page.name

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


@pytest.mark.slow
@pytest.mark.parametrize("blocks", examples("sh"))
def test_shell(blocks, tmp_path):
    environment = {**os.environ, "PATH": f"{Path(GRIDCLEAR).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "".join(blocks)],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_links_commands_and_flags_exist():
    for page in PAGES:
        text = page.read_text()
        assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()] == []
        for command, rest in re.findall(r"(?:^ *|`|bin/)gridclear (\w+)([^`#&|\n]*)", text, re.MULTILINE):
            assert set(re.findall(r"--[\w-]+", rest)) <= {
                word for own in main.commands[command].params for word in own.opts
            }, page.name

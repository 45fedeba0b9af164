"""Imports run one way, and each package keeps to its own libraries."""

import ast
from functools import cache
from graphlib import TopologicalSorter

from tests.support.cases import REPOSITORY

# A folder of the pipeline imports only from those before it.
FOLDERS = [
    *("tables", "store", "cases", "examples", "importers", "checks", "steps", "reports", "notebook"),
    *("orchestration", "cli", "definitions", "__init__"),
]


@cache
def imports():
    """By module, all that it imports anywhere."""
    found = {}
    for root in (REPOSITORY / "models", REPOSITORY / "pipelines"):
        for file in root.rglob("*.py"):
            names = found[".".join(file.relative_to(root).with_suffix("").parts)] = set()
            for node in ast.walk(ast.parse(file.read_text())):
                if isinstance(node, ast.Import):
                    names |= {alias.name for alias in node.names}
                elif isinstance(node, ast.ImportFrom):
                    names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return found


def importers_of(*packages):
    return {module for module, names in imports().items() if any(name.split(".")[0] in packages for name in names)}


def test_the_markets_know_nothing_of_the_pipeline():
    users = importers_of("gridclear_pipelines", "dagster", "great_expectations", "duckdb", "pathlib")
    assert [module for module in users if module.startswith("gridclear.")] == []


def test_only_orchestration_imports_dagster():
    assert {module.split(".")[1] for module in importers_of("dagster")} == {"orchestration", "definitions"}


def test_the_pipelines_folders_import_one_way():
    def place(name):
        return FOLDERS.index(name.split(".")[1])

    own = {module: names for module, names in imports().items() if module.startswith("gridclear_pipelines.")}
    pairs = [
        (module, name) for module, names in own.items() for name in names if name.startswith("gridclear_pipelines.")
    ]
    assert [(module, name) for module, name in pairs if place(name) > place(module)] == []


def test_there_is_no_import_circle():
    def module_of(name):
        parent = name.rpartition(".")[0]
        return next((m for m in (name, f"{name}.__init__", parent, f"{parent}.__init__") if m in imports()), None)

    TopologicalSorter({module: set(map(module_of, names)) - {None} for module, names in imports().items()}).prepare()

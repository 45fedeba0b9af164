"""What a file's name says that it holds."""

import difflib
import re

from gridclear_pipelines.cases.headers import squash
from gridclear_pipelines.cases.workbooks import WORKBOOKS
from gridclear_pipelines.tables import INPUTS, RESULTS

SETTINGS = "settings"

READ = (".csv", ".tsv", ".tab", ".txt", ".parquet", ".pq", *WORKBOOKS, ".gz", ".gzip", ".bz2", ".xz", ".zip", ".snappy")

# Scripts, pictures and documents are often named after the table that they make or show.
_NOT_DATA = re.compile(
    r"\.(md|rst|pdf|docx?|pptx?|html?|png|jpe?g|svg|gif|py|ipynb|r|rmd|qmd|jl|m|sql|sh|bat|log)$", re.I
)
_KEPT_ASIDE = re.compile(
    r"(?i)(?<![a-z])(old|bak|backup|copy|orig|original|prev|previous|archived?|unused|draft|raw|template)(?![a-z])|~$"
)
_SETTINGS_NAMES = ("case", "settings", "config")
_TABLES: dict[str, str] = {squash(table): table for table in INPUTS}


def table_named(name: str) -> str | None:
    return _TABLES.get(squash(name))


def table_in(file_name: str) -> str | None:
    """The table that a file of this name is read as. Windows hides endings, so a name may have gained a second."""
    stem = file_name
    while ending := next((ending for ending in READ if stem.lower().endswith(ending)), None):
        stem = stem[: -len(ending)]
    return table_named(stem) if stem != file_name else None


def is_settings(file_name: str) -> bool:
    return bool(re.fullmatch(r"(?i)case\.toml(\.txt|\.toml)?", file_name))


def is_data(file_name: str) -> bool:
    return not _NOT_DATA.search(file_name)


def is_kept_aside(name: str) -> bool:
    return bool(_KEPT_ASIDE.search(name))


def resembles(name: str) -> str | None:
    """The table, or SETTINGS, that a file or sheet of this name may have been meant as."""
    lower, stem = name.casefold(), squash(name.partition(".")[0])
    if lower.partition(".")[0] in RESULTS:  # as export writes them
        return None
    if re.search(r"\.to?ml\b", lower) and stem != "pyproject":
        return SETTINGS
    if stem in _SETTINGS_NAMES and not lower.endswith((*WORKBOOKS, ".zip")):
        return SETTINGS
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())[:20]
    runs = ["".join(words[start : start + size]) for size in (4, 3, 2, 1) for start in range(len(words) - size + 1)]
    for run in runs:
        if name := next((word for word in (run, f"{run}s", f"{run}es") if word in _TABLES), ""):
            return _TABLES[name]
    close = difflib.get_close_matches(stem, _TABLES, n=1, cutoff=0.8)
    return _TABLES[close[0]] if close else None

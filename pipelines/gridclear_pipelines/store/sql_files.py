"""Read the SQL that ships with the package, and quote what goes into it."""

from importlib.resources import files


def read_sql(folder: str, name: str) -> str:
    return (files("gridclear_pipelines.sql") / folder / f"{name}.sql").read_text(encoding="utf-8")


def sql_names(folder: str) -> list[str]:
    entries = (files("gridclear_pipelines.sql") / folder).iterdir()
    return sorted(entry.name.removesuffix(".sql") for entry in entries if entry.name.endswith(".sql"))


def header(sql: str) -> tuple[str, dict[str, str]]:
    """A file's opening comment: its description, and its `-- @name value` lines."""
    lines = [line.removeprefix("--").strip() for line in sql.partition("\n\n")[0].splitlines() if line.startswith("--")]
    tags = dict(line[1:].split(maxsplit=1) for line in lines if line.startswith("@"))
    return " ".join(line for line in lines if not line.startswith("@")), tags


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'

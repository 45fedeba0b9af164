"""What Dagster is told of a table or a check, as plain values that another process can take."""

from dataclasses import dataclass

Key = tuple[str, ...]

CASE_FILES, PUBLISHED_RUN = ("case_files",), ("published_run",)


@dataclass(frozen=True)
class Materialized:
    key: Key
    data_version: str
    metadata: dict[str, int | str]
    preview: str = ""  # Markdown
    upstream: tuple[Key, ...] = ()


@dataclass(frozen=True)
class Checked:
    key: Key
    name: str
    blocks: bool
    metadata: dict[str, int | str]

    @property
    def problems(self) -> str:
        return str(self.metadata.get("problems", ""))


Event = Materialized | Checked

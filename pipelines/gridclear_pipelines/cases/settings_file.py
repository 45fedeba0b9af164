"""Read case.toml, and the command line's --set on top of it."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from gridclear.errors import InputError
from gridclear_pipelines.cases.grids import decode
from gridclear_pipelines.cases.section import Section
from gridclear_pipelines.cases.settings import Settings
from gridclear_pipelines.tables.findings import Problem, nearest, show_value

SETTINGS_FILE = "case.toml"


def declared_settings(section: type[Section] = Settings, prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, info in section.model_fields.items():
        if isinstance(info.default, Section):
            yield from declared_settings(type(info.default), f"{name}.")
        else:
            yield prefix + name, info


@dataclass
class SettingsReading:
    """A setting that is wrong keeps its default, so that the checks that follow can still run."""

    settings: Settings = field(default_factory=Settings)
    sources: dict[str, str] = field(default_factory=dict)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def rows(self) -> list[tuple[str, str | None, str]]:
        values = _flat(self.settings.model_dump())
        return [(name, show_value(value), self.sources.get(name, "default")) for name, value in values.items()]


def read_settings(
    content: bytes, overrides: Mapping[str, str], inherited: Mapping[str, str] | None = None
) -> SettingsReading:
    reading, text = SettingsReading(), ""
    try:
        text, assumed = decode(content)
        reading.warnings = [
            Problem("is not UTF-8, so it was read as Windows-1252: save it as UTF-8", file_name=SETTINGS_FILE)
        ] * len(assumed)
        values = _flat(tomllib.loads(text))
    except (InputError, tomllib.TOMLDecodeError, RecursionError) as error:
        values = {}
        reading.errors.append(Problem(f'is not valid TOML: {error}. Text needs straight quotes: name = "base"'))
    inherited, known = inherited or {}, dict(declared_settings())
    reading.sources = (
        dict.fromkeys(inherited, "earlier run")
        | dict.fromkeys(values, SETTINGS_FILE)
        | dict.fromkeys(overrides, "--set")
    )
    values = _typed(inherited, known) | values | _typed(overrides, known)

    def refuse(name: str, rule: str) -> None:
        source = reading.sources.pop(name)
        row = _line_of(name, text) if source == SETTINGS_FILE else None
        reading.errors.append(Problem(f"the setting {name} {rule}", row, None, show_value(values.pop(name)), source))

    for name in [name for name in values if name not in known]:
        elsewhere = [other for other in known if other.rpartition(".")[2] == name.rpartition(".")[2]]
        refuse(name, "is unknown" + (f"; did you mean {elsewhere[0]!r}?" if elsewhere else nearest(name, known)))
    while True:
        try:
            reading.settings = Settings.model_validate(_nested(values))
            return reading
        except ValidationError as invalid:
            for fault in invalid.errors():
                rule = fault["msg"].replace("Input should", "must").replace("Value error, ", "is wrong: ")
                refuse(".".join(map(str, fault["loc"])).split(".[")[0].rstrip("0123456789").rstrip("."), rule)


def _flat(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in values.items():
        flat.update(_flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value})
    return flat


def _nested(values: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for name, value in values.items():
        section, _, key = name.rpartition(".")
        (nested.setdefault(section, {}) if section else nested)[key] = value
    return nested


def _typed(texts: Mapping[str, str], known: Mapping[str, FieldInfo]) -> dict[str, Any]:
    """--set values as TOML would read them. Nothing unsets a setting, and a bare word is text."""
    values: dict[str, Any] = {}
    for name, text in texts.items():
        values[name] = text or None
        is_text = name in known and known[name].annotation == str | None
        if text and (not is_text or text[0] in "\"'"):
            with suppress(tomllib.TOMLDecodeError):
                values[name] = tomllib.loads(f"value = {text}")["value"]
    return values


def _line_of(name: str, text: str) -> int | None:
    section = ""
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := re.match(r"\s*\[(.*?)\]", line):
            section = heading[1].strip() + "."
        elif section + line.partition("=")[0].strip().strip("\"'") == name:
            return number
    return None

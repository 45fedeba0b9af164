"""Read case.toml, and the command line's --set on top of it."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, get_args

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from gridclear.errors import InputError
from gridclear_pipelines.cases.grids import decode
from gridclear_pipelines.cases.headers import squash
from gridclear_pipelines.cases.numbers import parse_number
from gridclear_pipelines.cases.section import Section
from gridclear_pipelines.cases.settings import Settings
from gridclear_pipelines.cases.toml_hints import escape_problem, syntax_problems, without_copy_marks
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
        values = _written(text, reading)
    except (InputError, tomllib.TOMLDecodeError, RecursionError) as error:
        values = {}
        reading.errors += syntax_problems(text) or [Problem(f"is not valid TOML: {error}")]
    overrides = {plain_name(name): value for name, value in overrides.items()}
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
    values = {name: _as_meant(value, known[name].annotation) for name, value in values.items()}
    while True:
        try:
            reading.settings = Settings.model_validate(_nested(values))
            return reading
        except ValidationError as invalid:
            for fault in invalid.errors():
                rule = fault["msg"].replace("Input should", "must").replace("Value error, ", "is wrong: ")
                if fault["type"] in ("float_type", "int_type") and isinstance(fault["input"], str):
                    rule += ", with no comma or unit"
                refuse(".".join(map(str, fault["loc"])).split(".[")[0].rstrip("0123456789").rstrip("."), rule)


def plain_name(name: str) -> str:
    """[Capacity] and "Price Cap" are capacity and price_cap."""
    return re.sub(r"[\s-]+", "_", name.strip().casefold())


def _written(text: str, reading: SettingsReading) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        document = tomllib.loads(without_copy_marks(text))
    values: dict[str, Any] = {}
    for written, value in _flat(document).items():
        name = plain_name(written)
        row = _line_of(name, text)
        if name in values:
            reading.errors.append(Problem(f"the setting {name} is given twice: keep one", row))
        elif isinstance(value, str) and (problem := escape_problem(name, value, row, text)):
            reading.errors.append(problem)
        else:
            values[name] = value
    return values


def _as_meant(value: Any, annotation: Any) -> Any:
    """A number or a flag in quotes, a name that is a number, and a choice in another case can mean one thing only."""
    kinds = _kinds(annotation)
    if isinstance(value, str):
        choices: dict[str, object] = {squash(kind): kind for kind in kinds if isinstance(kind, str)}
        if bool in kinds:
            choices = {"true": True, "yes": True, "false": False, "no": False}
        if float not in kinds and int not in kinds:
            return choices.get(squash(value), value)
        with suppress(InputError):
            value = parse_number(value, "unknown" if "," in value else ".", typed=False, percent_allowed=False)
    if isinstance(value, float) and int in kinds and value.is_integer():
        return int(value)
    return str(value) if type(value) is int and kinds[0] is str else value


def _kinds(annotation: Any) -> list[Any]:
    """The types and the choices that an annotation allows."""
    return [kind for inner in get_args(annotation) for kind in _kinds(inner)] or [annotation]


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
            section = plain_name(heading[1]) + "."
        elif section + plain_name(line.partition("=")[0]).strip("\"'") == name:
            return number
    return None

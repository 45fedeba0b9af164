"""Write tables and settings into a case folder, and lose nothing that was there."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl
import tomlkit
from tomlkit.exceptions import TOMLKitError

from gridclear.errors import InputError
from gridclear_pipelines.cases.file_names import is_settings
from gridclear_pipelines.cases.folder import table_of
from gridclear_pipelines.cases.grids import decode
from gridclear_pipelines.cases.settings_file import SETTINGS_FILE, plain_name

SettingValues = Mapping[str, str | float | bool]


def write_case(folder: Path, tables: Mapping[str, pl.DataFrame], settings: SettingValues) -> list[str]:
    """Add the tables as CSV, and the settings that the case lacks. Returns notes on what was already there."""
    file = next((file for file in sorted(folder.glob("*")) if is_settings(file.name)), folder / SETTINGS_FILE)
    document, notes = _merged_settings(file, settings)
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in tables.items():
        target, content = folder / f"{name}.csv", frame.write_csv(datetime_format="%Y-%m-%dT%H:%M%:z").encode()
        for old in sorted(folder.iterdir()):
            if table_of(old) == name and (old != target or old.is_dir() or old.read_bytes() != content):
                notes.append(f"{old.name} was replaced, and is kept as {_set_aside(old).name}")
        _write_whole(target, content)
    _write_whole(file, document.encode())
    return notes


def _merged_settings(file: Path, settings: SettingValues) -> tuple[str, list[str]]:
    try:
        document = tomlkit.parse(decode(file.read_bytes())[0] if file.exists() else "")
    except (TOMLKitError, InputError) as error:
        raise InputError(f"{file} is not valid TOML, so nothing was written: {error}") from error
    notes = []
    for name, value in settings.items():
        section, _, key = name.rpartition(".")
        section = next((written for written in document if plain_name(written) == section), section)
        values = document.setdefault(section, {}) if section else document
        if not isinstance(values, Mapping):
            raise InputError(f"{file}: {section} must be a section, [{section}], so nothing was written")
        key = next((written for written in values if plain_name(written) == key), key)
        if key not in values:
            (document[section] if section else document)[key] = value
        elif values[key] != value:
            notes.append(f"{SETTINGS_FILE} keeps its {name} = {values[key]!r}, where the source has {value!r}")
    return tomlkit.dumps(document), notes


def with_settings(content: bytes, settings: Mapping[str, Any]) -> bytes:
    """case.toml with those settings changed, and all else as it was written. None removes one."""
    try:
        document = tomlkit.parse(decode(content)[0])
        for name, value in settings.items():
            values: Any = document
            *sections, key = name.split(".")
            for section in sections:
                values = values.setdefault(_as_written(section, values), {})
            values.pop(_as_written(key, values), None)
            if value is not None:
                values[key] = value.item() if hasattr(value, "item") else value  # NumPy's numbers
    except (TOMLKitError, AttributeError, TypeError) as error:
        raise InputError(f"the settings cannot be put into {SETTINGS_FILE}: {error}") from error
    return tomlkit.dumps(document).encode()


def _as_written(name: str, values: Mapping[str, Any]) -> str:
    return next((key for key in values if key.lower() == name.lower()), name)


def _set_aside(file: Path) -> Path:
    names = (file.with_name(f"{file.name}.{number}.bak") for number in count(1))
    return file.rename(next(name for name in names if not name.exists()))


def _write_whole(file: Path, content: bytes) -> None:
    aside = file.with_name(f".{file.name}.new")
    aside.write_bytes(content)
    aside.replace(file)

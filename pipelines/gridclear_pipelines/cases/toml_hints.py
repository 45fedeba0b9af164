"""Say how to mend the lines of case.toml that TOML refuses, or reads as the writer did not mean."""

import re
import tomllib

from gridclear_pipelines.tables.findings import Problem

_PATH = "a backslash in double quotes begins an escape: put a Windows path in single quotes"


def without_copy_marks(text: str) -> str:
    """Text that is copied from a page may have no-break spaces, and a fence of backticks."""
    return re.sub(r"(?m)^```\w*$", "", text.replace("\u00a0", " "))


def syntax_problems(text: str) -> list[Problem]:
    """Every line that is wrong in itself. A value that spans lines leaves the rest to TOML's own message."""
    problems = []
    for row, line in enumerate(without_copy_marks(text).split("\n"), start=1):
        if re.search(r"\"\"\"|'''|=\s*\[[^\]]*$", line):
            break
        try:
            tomllib.loads(line)
        except (tomllib.TOMLDecodeError, RecursionError):
            problems.append(Problem(f"is not valid TOML: {_hint(line.strip())}", row, None, line.strip()))
    return problems


def _hint(line: str) -> str:
    key, equals, value = (part.strip() for part in line.partition("="))
    if line.startswith("["):
        return "a section's name is one word in brackets, such as [capacity]"
    if not equals:
        return "a line is a setting, such as price_cap = 329.17, or a comment that begins with #"
    if not re.fullmatch(r"[\w.-]+", key, re.ASCII):
        return f"a setting's name has no spaces: write {'_'.join(key.lower().split())} = {value}"
    value = re.sub(r"\s+#[^\"']*$", "", value)
    if not value:
        return "give the setting a value, or remove the line"
    if value.casefold() in ("true", "false", "yes", "no"):
        return f"a flag is true or false, in small letters: write {key} = {str(value[0] in 'tTyY').lower()}"
    if "\\" in value:
        return f"{_PATH}, as {key} = '{value.strip(chr(34))}'"
    if figure := re.fullmatch(r"(-?)(\$?) ?([0-9.,]*[0-9]\.?) ?(%|[$A-Za-z][\w/$ -]*)?", value):
        return _number_hint(key, *figure.groups())
    return f'text needs straight quotes: write {key} = "{value.strip(chr(34) + "“”‘’" + chr(39))}"'  # noqa: RUF001


def _number_hint(key: str, sign: str, dollar: str, digits: str, unit: str | None) -> str:
    if "," not in digits:
        cause = (
            "a number has no $ sign" if dollar else "a number has no unit" if unit else "a number is written plainly"
        )
    elif re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?", digits):
        cause, digits = "a number has no commas" + " and no $ sign" * bool(dollar), digits.replace(",", "")
    else:
        cause, digits = "a number has a decimal point, not a comma", digits.replace(".", "").replace(",", ".")
    if digits.count(".") > 1:
        return f'text needs straight quotes: write {key} = "{digits}"'
    if unit == "%":
        return f"a rate is a fraction: write {key} = {float(sign + digits) / 100:.12g}"
    return f"{cause}: write {key} = {float(sign + digits):.12g}"


def escape_problem(name: str, value: str, row: int | None, text: str) -> Problem | None:
    r"""TOML reads "D:\new\bra" without complaint, as a line break and a backspace between letters."""
    line = text.split("\n")[row - 1] if row else text
    if "\\" not in line or not re.search(r"[\x00-\x1f]", value):
        return None
    if name == "description" and not re.search(r"[\x00-\x09\x0b-\x1f]|\b[A-Za-z]:\n|^\.*\n|^\\", value):
        return None  # a line break that is meant
    written = line.partition("=")[2].strip().strip('"') if row else r"D:\cases"
    return Problem(f"the setting {name} is misread, since {_PATH}, as '{written}'", row)

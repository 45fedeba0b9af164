"""Print a Markdown table of the benchmarks, or of the subjects named. `commitment` is long, and runs only if named."""

import os
import platform
import sys
from importlib import import_module

SUBJECTS = (
    "auction",
    "commands",
    "outages",
    "year",
    "compliance",
    "adequacy",
    "seasonal",
    "scenarios",
    "service",
    "day_ahead",
    "real_time",
)


def main(subjects: list[str]) -> None:
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | gridclear | Baseline | Result | Target | Met |\n|---|---|---|---|---|---|")
    for subject in subjects or SUBJECTS:
        for row in import_module(f"benchmarks.{subject}").measure():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

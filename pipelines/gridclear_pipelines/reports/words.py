"""Words and figures as a reader expects them."""

from collections.abc import Sequence

from gridclear_pipelines.reports.text import as_table

AUCTION_NAMES = {
    "BRA": "the Base Residual Auction (BRA)",
    "IA1": "the first incremental auction (IA1)",
    "IA2": "the second incremental auction (IA2)",
    "IA3": "the third incremental auction (IA3)",
    "CIA": "the conditional incremental auction (CIA)",
}


def usd(amount: float, decimals: int = 0, *, signed: bool = False) -> str:
    amount = round(amount, decimals)
    return f"{'-' if amount < 0 else '+' * (signed and amount > 0)}${abs(amount):,.{decimals}f}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """A, B and C; or the first few and how many more."""
    shown = [*names[: most - 1], f"{len(names) - most + 1:,} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def figures(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """An indented table: a label, then figures that are already text."""
    widths = [max(map(len, column)) for column in zip(titles, *rows, strict=True)]
    lines = [[line[0], *map(str.rjust, line[1:], widths[1:])] for line in (titles, *rows)]
    return "\n".join(f"  {line}" for line in as_table(lines[0], lines[1:]).splitlines())

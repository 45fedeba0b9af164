"""Every step, in order. A step reads the case's tables and what the steps before it wrote."""

from gridclear.capacity.delivery_year import AUCTIONS
from gridclear_pipelines.steps import auctions, compliance, energy, outages, planning, scenarios, seasonal, settlement
from gridclear_pipelines.steps.engine.needs import Need
from gridclear_pipelines.steps.engine.step import Step

STEPS = [
    step
    for subject in (outages, planning, auctions, settlement, compliance, seasonal, scenarios, energy)
    for step in sorted(
        (step for declared in vars(subject).values() if isinstance(declared, Step) for step in declared.each()),
        key=lambda step: AUCTIONS.index(step.own_auction),
    )
]


def writers(need: Need, reader: Step) -> list[Step]:
    earlier = STEPS[: STEPS.index(reader)]
    return [s for s in earlier if need.name in s.writes and (not need.own or s.auction in (None, reader.own_auction))]


def asset_key(step: Step, table: str) -> tuple[str, ...]:
    """A table's name, after its auction's. Where two steps add to one table, the later bears its own name too."""
    if step.auction:
        return step.group, table
    return (step.name, table) if writers(Need(table), step) else (table,)

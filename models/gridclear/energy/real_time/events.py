"""What happens during the day."""

from typing import NamedTuple

from gridclear.energy.inputs import Inputs
from gridclear.errors import InputError

CASES = ("low", "expected", "high")

_NEED_A_VALUE = ("phase_shift", "constraint", "interchange", "area_control_error", "regulation", "bad_meter")


class Event(NamedTuple):
    kind: str
    first: int  # intervals of the run, from 1
    last: int
    target: str
    value: float | None
    row: int  # the target's, or -1

    @property
    def steps(self) -> slice:
        return slice(max(self.first - 1, 0), max(self.last, 0))


def read_events(inputs: Inputs, offset: int) -> list[Event]:
    """`offset` counts the intervals before the run's first. The input check judges constraints and contingencies."""
    branches, units, bids = (inputs[name][:, 0].to_list() for name in ("branches", "units", "energy_bids"))
    targets = {
        **dict.fromkeys(
            ("branch_outage", "branch_close", "phase_shift", "constraint", "contingency", "bad_meter"),
            ("branches", branches),
        ),
        **dict.fromkeys(("unit_outage", "ignores_dispatch", "regulation"), ("units", units)),
        "interchange": ("energy_bids", bids),
        "approve_case": (", ".join(CASES), list(CASES)),
        "area_control_error": ("", []),
    }
    events = []
    for kind, first, last, target, value in (
        inputs["real_time_events"].sort("first_interval", "kind", "target", "value").rows()
    ):
        if kind not in targets:
            raise InputError(f"real_time_events: {kind!r} is not one of {', '.join(targets)}")
        where, names = targets[kind]
        optional = kind in ("constraint", "contingency") or (
            kind in ("regulation", "area_control_error") and target is None
        )
        if target not in names and not optional:
            raise InputError(
                f"real_time_events: the {kind} from interval {first} "
                + (f"has the target {target!r}, which is not in {where}" if where else "takes no target")
            )
        if value is None and kind in _NEED_A_VALUE:
            raise InputError(f"real_time_events: the {kind} from interval {first} needs a value")
        events.append(
            Event(
                kind,
                first - offset,
                (last or 10**9) - offset,
                target or "",
                value,
                names.index(target) if target in names else -1,
            )
        )
    return events

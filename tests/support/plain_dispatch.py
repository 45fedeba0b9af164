"""The day-ahead market by brute force: every commitment, each dispatched by a plain LP in bus angles.

It shares no code with the product. It reads what `random_energy.random_case` draws, in hourly periods.
"""

import itertools
import math
from collections import defaultdict
from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import highspy
import numpy as np

EASTERN = ZoneInfo("America/New_York")


class Lp:
    """A row is given as pairs of column and coefficient."""

    def __init__(self):
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)

    def column(self, cost=0.0, low=0.0, high=math.inf):
        self.highs.addCol(cost, low, high, 0, [], [])
        return self.highs.getNumCol() - 1

    def row(self, terms, low=-math.inf, high=math.inf):
        merged = defaultdict(float)
        for column, factor in terms:
            merged[column] += factor
        self.highs.addRow(low, high, len(merged), list(merged), list(merged.values()))
        return self.highs.getNumRow() - 1

    def solve(self):
        self.highs.run()
        solved = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        self.values = np.array(self.highs.getSolution().col_value)
        return self.highs.getObjectiveValue() if solved else math.inf


def islands(buses, branches):
    island = {bus: bus for bus in buses}
    for branch in branches:
        old, new = island[branch["from_bus"]], island[branch["to_bus"]]
        island = {bus: new if own == old else own for bus, own in island.items()}
    return island


class PlainMarket:
    def __init__(self, tables, settings, schedules, periods):
        """`schedules` names the offer schedule of each unit."""
        self.rows = defaultdict(list, {name: table.to_dicts() for name, table in tables.items()})
        self.settings, self.schedules, self.periods = settings, schedules, range(periods)
        self.units = [{key: value for key, value in row.items() if value is not None} for row in self.rows["units"]]
        self.buses = [row["bus"] for row in self.rows["buses"]]
        self.load = defaultdict(float, {(row["bus"], row["period"] - 1): row["mw"] for row in self.rows["demand"]})
        start = settings.start and settings.start.replace(tzinfo=EASTERN).astimezone(UTC)
        self.days = [start and (start + timedelta(hours=hour)).astimezone(EASTERN).date() for hour in self.periods]

    def stated(self, unit, period, column):
        rows = (
            row for row in self.rows["unit_periods"] if (row["unit_id"], row["period"]) == (unit["unit_id"], period + 1)
        )
        return next(rows, {}).get(column)

    def out(self, unit, period):
        return self.stated(unit, period, "status") == "outage"

    def weights(self, place):
        if place is None or place in self.buses:
            return {place: 1.0} if place else {}
        weights = {row["bus"]: row["weight"] for row in self.rows["hubs"] if row["hub"] == place}
        if not weights:
            own = [row["bus"] for row in self.rows["buses"] if row["zone"] == place]
            weights = {bus: sum(self.load[bus, period] for period in self.periods) for bus in own}
            weights = weights if any(weights.values()) else dict.fromkeys(own, 1)
        return {bus: weight / sum(weights.values()) for bus, weight in weights.items()}

    def commitment_usd(self, unit, on, excused=()):
        """The cost of its starts and hours on; None if it breaks a rule of time."""
        hours = unit.get("initial_hours", math.inf if unit.get("must_run") else -math.inf)
        state, length, total, starts, rest_from = hours > 0, abs(hours), 0.0, defaultdict(int), -math.inf
        for period, now in enumerate(on):
            out, down_hours = self.out(unit, period), unit.get("min_down_hours", 0)
            if out and (not self.out(unit, period - 1) if period else state):
                rest_from = period
            waiting = period - rest_from < down_hours or (hours < 0 and period - hours < down_hours)
            free = out or period in excused
            if (now and out) or (not now and not free and not waiting and unit.get("must_run")):
                return None
            if now and not state:
                starts[self.days[period]] += 1
                if length < down_hours or starts[self.days[period]] > unit.get("max_starts", math.inf):
                    return None
                costs = [row for row in self.rows["start_costs"] if row["unit_id"] == unit["unit_id"]]
                total += max((row["cost_usd"] for row in costs if row["hours_off"] <= length), default=0)
            too_high = period == 0 and unit.get("initial_mw", 0) > unit.get("shutdown_mw", math.inf)
            if state and not now and not free and (length < unit.get("min_run_hours", 0) or too_high):
                return None
            state, length = now, length * (now == state) + 1
        return total + unit.get("no_load_usd", 0) * sum(on)

    def least_usd(self, excused):
        """Cost and penalties, over every commitment. `excused` has the periods in which a unit need not run."""
        options = []
        for unit in self.units:
            patterns = itertools.product([False, True], repeat=len(self.periods))
            if unit.get("kind") == "renewable":
                patterns = [(True,) * len(self.periods)]
            costs = {on: self.commitment_usd(unit, on, excused.get(unit["unit_id"], ())) for on in patterns}
            options.append([(on, usd) for on, usd in costs.items() if usd is not None])
        dispatch, best = PlainDispatch(self), math.inf
        for choice in itertools.product(*options):
            fixed_usd = sum(usd for _, usd in choice)
            best = min(best, fixed_usd + dispatch.cost_usd([on for on, _ in choice], cutoff=best - fixed_usd))
        return best


class PlainDispatch:
    """One LP, whose bounds follow the commitment. Sloped offers are held by tangents, added until they are exact."""

    def __init__(self, market):
        self.market, self.lp, self.into, self.curved = market, Lp(), defaultdict(list), []
        self.mw, self.reserve, self.charge, self.tops, self.ramps = {}, {}, {}, {}, {}
        for unit in market.units:
            self._unit(unit)
        self.sheddable = defaultdict(float, market.load)
        self._bids()
        self.balance, self.shed = {}, {}
        for period in market.periods:
            self._reserves(period)
            self._network(period)

    def _unit(self, unit):
        market, lp, name = self.market, self.lp, unit["unit_id"]
        steps = [
            row
            for row in market.rows["energy_offers"]
            if (row["unit_id"], row["schedule"]) == (name, market.schedules[name])
        ]
        for period in market.periods:
            mw = self.mw[name, period] = lp.column()
            held = self.reserve[name, period] = lp.column(
                high=unit.get("reserve_mw", 0 if name == "wind" else math.inf)
            )
            self.tops[name, period] = lp.row([(mw, 1), (held, 1)])
            self.into[unit["bus"], period].append((mw, 1))
            ends = [0, *(step["mw"] for step in steps)]
            parts = [
                lp.column(step["price"], high=end - start)
                for step, start, end in zip(steps, ends, ends[1:], strict=False)
            ]
            self.curved += [
                (part, lp.column(1), step["slope"])
                for part, step in zip(parts, steps, strict=True)
                if step.get("slope")
            ]
            if parts:
                lp.row([(mw, -1), *((part, 1) for part in parts)], 0, 0)
            rise = [(mw, 1), (self.mw[name, period - 1], -1)] if period else [(mw, 1)]
            self.ramps[name, period] = lp.row([*rise, (held, 1)]), lp.row(rise)
        for day in set(market.days):
            used = [(self.mw[name, period], 1) for period in market.periods if market.days[period] == day]
            lp.row(used, high=unit.get("max_energy_mwh", math.inf))
        if unit.get("kind") == "storage":
            fill, drain, gains = unit["charge_efficiency"], 1 / unit["discharge_efficiency"], []
            for period in market.periods:
                charge = self.charge[name, period] = lp.column()
                self.into[unit["bus"], period].append((charge, -1))
                gains += [(charge, fill), (self.mw[name, period], -drain)]
                lp.row(gains, high=unit["storage_mwh"] - unit["initial_mwh"])
                lp.row([*gains, (self.reserve[name, period], -drain)], low=-unit["initial_mwh"])
            reach = sum(fill * unit["max_mw"] for period in market.periods if not market.out(unit, period))
            missed = lp.column(market.settings.load_penalty / 2 / drain)
            lp.row([*gains, (missed, 1)], low=min(unit["final_mwh"] - unit["initial_mwh"], reach))

    def _bids(self):
        for bid, period in itertools.product(self.market.rows["energy_bids"], self.market.periods):
            fixed, sells = bid["price"] is None, bid["kind"] in ("increment", "import")
            column = self.lp.column(0 if fixed else bid["price"] * (1 if sells else -1), bid["mw"] * fixed, bid["mw"])
            for end, sign in (("source_bus", 1), ("sink_bus", -1)):
                for bus, weight in self.market.weights(bid[end]).items():
                    self.into[bus, period].append((column, sign * weight))
                    self.sheddable[bus, period] += bid["mw"] * weight * (fixed and sign < 0)

    def _reserves(self, period):
        zone_of = {row["bus"]: row["zone"] for row in self.market.rows["buses"]}
        for need in self.market.rows["reserve_requirements"]:
            units = [unit for unit in self.market.units if need["zone"] in (None, zone_of[unit["bus"]])]
            short = self.lp.column(self.market.settings.reserve_penalty)
            self.lp.row([(short, 1), *((self.reserve[unit["unit_id"], period], 1) for unit in units)], low=need["mw"])

    def _flows(self, branches):
        """A network of its own: each branch's flow, and the terms of what leaves each bus."""
        lp, flows, leaves = self.lp, {}, defaultdict(list)
        angle = {bus: lp.column(low=-math.inf) for bus in self.market.buses}  # in radians, times 100
        for branch in branches:
            flow = flows[branch["branch_id"]] = lp.column(low=-math.inf)
            start, end, shift = branch["from_bus"], branch["to_bus"], 100 * math.radians(branch["shift_deg"])
            lp.row([(angle[start], 1), (angle[end], -1), (flow, -branch["x_pu"])], shift, shift)
            leaves[start].append((flow, 1))
            leaves[end].append((flow, -1))
        return flows, leaves

    def _limit(self, terms, limit_mw):
        over = self.lp.column(self.market.settings.line_penalty)
        for sign in (1, -1) if limit_mw else ():
            self.lp.row([(over, -1), *((column, sign * weight) for column, weight in terms)], high=limit_mw)

    def _network(self, period):
        market, lp, rows = self.market, self.lp, self.market.rows
        closed = [branch for branch in rows["branches"] if branch["in_service"]]
        flows, leaves = self._flows(closed)
        for bus in market.buses:
            shed = self.shed[bus, period] = lp.column(market.settings.load_penalty, high=self.sheddable[bus, period])
            terms = [*self.into[bus, period], (shed, 1), (lp.column(market.settings.load_penalty), -1)]
            terms += [(flow, -sign) for flow, sign in leaves[bus]]
            self.balance[bus, period] = lp.row(terms, market.load[bus, period], market.load[bus, period])
        for branch in closed:
            self._limit([(flows[branch["branch_id"]], 1)], branch["rating_mw"])
        if cut := rows["interfaces"]:
            self._limit(
                [(flows[row["branch_id"]], row["weight"]) for row in cut if row["branch_id"] in flows],
                cut[0]["limit_mw"],
            )
        outages = defaultdict(set, {name: {name} for name in flows} if market.settings.contingencies == "all" else {})
        for row in rows["contingencies"]:
            outages[row["contingency_id"]].add(row["branch_id"])
        for lost in outages.values():
            left = [branch for branch in closed if branch["branch_id"] not in lost]
            if len(left) == len(closed):
                continue
            if len(set(islands(market.buses, left).values())) > len(set(islands(market.buses, closed).values())):
                continue
            after, leaves_after = self._flows(left)
            for bus in market.buses:
                lp.row([*leaves[bus], *((flow, -sign) for flow, sign in leaves_after[bus])], 0, 0)
            for branch in left:
                is_tighter = 0 < branch["emergency_mw"] < (branch["rating_mw"] or math.inf)
                if is_tighter or self._is_touched(branch, closed, lost):
                    self._limit([(after[branch["branch_id"]], 1)], branch["emergency_mw"] or branch["rating_mw"])

    def _is_touched(self, branch, closed, lost):
        """Whether it takes up any lost flow. Otherwise its thermal limit is the only one, and is paid for once."""
        left, buses = [own for own in closed if own["branch_id"] not in lost], self.market.buses

        def across(own):
            return np.array([1.0 * (bus == own["from_bus"]) - (bus == own["to_bus"]) for bus in buses])

        incidence, x_pu = np.array([across(own) for own in left]), np.diag([own["x_pu"] for own in left])
        laws = np.block([[np.zeros((len(buses),) * 2), incidence.T], [incidence, -x_pu]])
        moved = [np.append(across(own), np.zeros(len(left))) for own in closed if own["branch_id"] in lost]
        return any(abs(np.linalg.lstsq(laws, side)[0][len(buses) + left.index(branch)]) > 1e-7 for side in moved)

    def _hold(self, unit, on):
        market, highs, name = self.market, self.lp.highs, unit["unit_id"]
        for period, now in enumerate(on):
            was_on = on[period - 1] if period else unit.get("initial_hours", 0) > 0
            stops = period + 1 < len(on) and not on[period + 1] and not market.out(unit, period + 1)
            top_mw = unit["max_mw"] if (own := market.stated(unit, period, "max_mw")) is None else own
            for limit, applies in (("startup_mw", not was_on), ("shutdown_mw", stops)):
                top_mw = min(top_mw, unit.get(limit, math.inf)) if applies else top_mw
            highs.changeColBounds(self.mw[name, period], unit.get("min_mw", 0) * now, math.inf)
            highs.changeRowBounds(self.tops[name, period], -math.inf, top_mw * now)
            before_mw, (up, down) = 0 if period else unit.get("initial_mw", 0), self.ramps[name, period]
            up_mw, down_mw = (
                unit.get(key, math.inf) if now and was_on else math.inf for key in ("ramp_up_mw", "ramp_down_mw")
            )
            highs.changeRowBounds(up, -math.inf, before_mw + up_mw)
            highs.changeRowBounds(down, before_mw - down_mw, math.inf)
            if (name, period) in self.charge:
                highs.changeColBounds(
                    self.charge[name, period], 0, unit["max_mw"] * (not now and not market.out(unit, period))
                )

    def cost_usd(self, commitment, cutoff=math.inf):
        """Without the cost of the commitment itself. Once it is sure to be over `cutoff`, any figure over that."""
        for unit, on in zip(self.market.units, commitment, strict=True):
            self._hold(unit, on)
        while (cost_usd := self.lp.solve()) < cutoff:
            values = self.lp.values
            low = [(x, y, slope) for x, y, slope in self.curved if slope * values[x] ** 2 / 2 - values[y] > 2e-7]
            for x, y, slope in low:
                self.lp.row([(y, 1), (x, -slope * values[x])], low=-slope * values[x] ** 2 / 2)
            if not low:
                break
        return cost_usd

    def cost_with_more_load_usd(self, commitment, more_mw):
        """`more_mw` is by bus and period. It can be shed as other load can."""
        for share in (1, 0):
            for cell, row in self.balance.items():
                extra_mw = share * more_mw.get(cell, 0)
                self.lp.highs.changeRowBounds(row, *[self.market.load[cell] + extra_mw] * 2)
                self.lp.highs.changeColBounds(self.shed[cell], 0, max(self.sheddable[cell] + extra_mw, 0))
            if share:
                cost_usd = self.cost_usd(commitment)
        return cost_usd

"""Clear one area exactly, with no solver.

At a given winter price, each offer has a summer price at which it clears, and summer is one crossing. The winter MW
that follow rise with the winter price, so a bracket closes on it. Offers that the bracket decides drop out on the way,
and the fewer are left, the more prices are tried at once.
"""

from dataclasses import dataclass

import numpy as np

from gridclear.arrays import MW_TOLERANCE, Floats, Ints
from gridclear.capacity.curve import Curve
from gridclear.capacity.seasonal.market import Outcome, SeasonalMarket

_CLOSE = 1e-10  # $/MW-day, or that share of a high price
_WORTH_SCREENING = 12  # offers
_FAR_UP = 5000  # $/MW-day
_CELLS = 1500  # prices × offers: so many take little longer than one
_MOST_PRICES = 64
_MARKS = np.sqrt([2e8, 3e8, 5, 7, 11])  # no sum of an offer's figures, so weighted, equals another kind's
_AROUND = np.array([-1, 1, -0.2, 0.2, -0.04, 0.04]) / 16  # shares of the bracket


@dataclass(frozen=True)
class _Trial:
    winter_price: float
    summer_price: float
    winter_mw: float
    figures: Floats  # by offer: its two shares, and the summer price at which it clears


def clear_one_area(market: SeasonalMarket) -> Outcome:
    offers, (summer,), (winter,) = market.offers, *market.curves
    # A last offer of nothing gives every crossing an offer that does not clear.
    every = np.hstack([np.vstack([offers.ucap_mw, offers.season_usd, offers.annual_usd]), np.zeros((5, 1))])
    live = np.append(np.flatnonzero(offers.ucap_mw[0] + offers.ucap_mw[1]), len(offers.area))
    share, left = np.zeros((2, every.shape[1])), _Undecided(every.take(live, axis=1), market.days, summer, np.zeros(2))
    # No winter price is under the curve's for all the MW, nor over its price for those that clear at that one.
    least = winter.price_at(offers.ucap_mw[1].sum())
    low = _Trials(left, np.array([least * (1 - 1e-9) - _CLOSE])).trial(0)
    most = winter.price_at(low.winter_mw - 2 * MW_TOLERANCE)
    if most > _FAR_UP:  # a curve from the adequacy model starts far above every offer
        most = min(most, max(market.dearest_price(), least))
    high, last_width = _Trials(left, np.array([most * 1.001 + 1])).trial(0), np.inf
    while (width := high.winter_price - low.winter_price) > _CLOSE * max(1, high.winter_price / 1000):
        if len(live) > _WORTH_SCREENING and 2 * len(sure := _decided(low, high)) > len(live):
            share[:, live[sure]] = taken = low.figures[:2].take(sure, axis=1)
            decided_mw = left.decided_mw + (taken * left.offers[:2].take(sure, axis=1)).sum(axis=1)
            kept = np.flatnonzero(np.bincount(sure, minlength=len(live)) == 0)
            live, left = live[kept], _Undecided(left.offers.take(kept, axis=1), market.days, summer, decided_mw)
            low, high = (
                _Trial(end.winter_price, end.summer_price, end.winter_mw, end.figures.take(kept, axis=1))
                for end in (low, high)
            )
        trials, last_width = _Trials(left, _prices_to_try(left, winter, low, high, width > last_width / 2)), width
        count = len(trials.prices)
        # Rounding can make a trial short after one that is not, so the bracket takes the first that is not.
        short = int(np.append(trials.winter_mw > winter.demand_mw(trials.prices.clip(0)) - 1e-9, True).argmax())
        low, high = trials.trial(short - 1) if short else low, trials.trial(short) if short < count else high
    # Both ends are best at the price, and so is any mixture.
    gap_mw, wanted_mw = high.winter_mw - low.winter_mw, winter.demand_mw(np.array([max(low.winter_price, 0)]))[0]
    part = min(max((wanted_mw - low.winter_mw) / gap_mw, 0), 1) if gap_mw > 0 else 1
    share[:, live] = _pro_rata(left.offers, low.figures[:2] + part * (high.figures[:2] - low.figures[:2]))
    return Outcome(share[:, :-1], np.array([[high.summer_price], [max(high.winter_price, 0)]]))


def _pro_rata(offers: Floats, share: Floats) -> Floats:
    """Offers that differ only in size get one share, though rounding may have put one ahead of another."""
    size_mw = offers[0] + offers[1] + 1e-300
    mark = _MARKS @ offers / size_mw
    order = mark.argsort()
    kind = np.empty(len(mark), dtype=np.intp)
    kind[order] = np.append(0, np.diff(mark[order]) > 1e-14 * mark[order[1:]]).cumsum()
    return np.array([(np.bincount(kind, own * size_mw) / np.bincount(kind, size_mw))[kind] for own in share])


def _prices_to_try(left: "_Undecided", winter: Curve, low: _Trial, high: _Trial, is_stuck: bool) -> Floats:
    """Around where a straight line between the ends meets the curve, and where an offer's winter breaks even."""
    start, width = low.winter_price, high.winter_price - low.winter_price
    wanted_mw = winter.demand_mw(np.array([max(start, 0), high.winter_price])).tolist()
    short_mw, spare_mw = max(wanted_mw[0] - low.winter_mw, 0), max(high.winter_mw - wanted_mw[1], 0)
    aim = start + width * (short_mw + 1e-9) / (short_mw + spare_mw + 2e-9)
    _, winter_mw, _, winter_usd, annual_usd = left.offers
    if (count := min(_CELLS // len(winter_mw), _MOST_PRICES)) < 2:
        return np.array([start + width * (0.5 if is_stuck else min(max((aim - start) / width, 0.1), 0.9))])
    prices = [start + width * np.arange(1, count) / count, aim + width * _AROUND[: count // 2 * 2]]
    if len(winter_mw) < count:
        even = np.array([winter_usd, winter_usd + annual_usd])[:, winter_mw > 0] / (
            winter_mw[winter_mw > 0] * left.days[1]
        )
        prices += [np.append(even, aim) + side * _CLOSE for side in (-0.4, 0.4)]
    tried = np.sort(np.concatenate(prices))
    return tried[(tried > start) & (tried < high.winter_price)]


def _decided(low: _Trial, high: _Trial) -> Ints:
    """A higher winter price lowers both each offer's threshold and the summer price."""
    (low_summer, low_winter, low_threshold), (high_summer, high_winter, high_threshold) = low.figures, high.figures
    sure = (low_threshold < high.summer_price - 1e-6) | (high_threshold > low.summer_price + 1e-6)
    return np.flatnonzero((sure & (low_summer == high_summer) & (low_winter == high_winter))[:-1])


@dataclass(frozen=True)
class _Undecided:
    offers: Floats  # each season's MW, each season's dollars, and the annual dollars
    days: Floats
    summer: Curve
    decided_mw: Floats


class _Trials:
    """Summer's crossing at each of several winter prices. Equal offers share pro rata."""

    def __init__(self, left: _Undecided, winter_prices: Floats) -> None:
        summer_mw, winter_mw, summer_usd, winter_usd, annual_usd = left.offers
        self.prices, self._summer, each = winter_prices, left.summer, np.arange(len(winter_prices))
        gain_usd = winter_mw * (winter_prices[:, None] * left.days[1]) - winter_usd
        needed_usd = summer_usd + np.maximum(annual_usd - np.maximum(gain_usd, 0), 0)
        threshold = np.full(gain_usd.shape, np.inf)
        np.divide(needed_usd, summer_mw * left.days[0], out=threshold, where=summer_mw > 0)
        self._threshold = threshold = threshold.round(11)

        order = threshold.argsort(axis=1)
        ranked = threshold[each[:, None], order] if len(each) > 1 else threshold[0][order]
        wanted_mw = left.summer.demand_mw(np.minimum(ranked, 1e300).ravel()).reshape(ranked.shape) - left.decided_mw[0]
        whole = ((summer_mw[order].cumsum(axis=1) <= wanted_mw + 1e-9) & (ranked < np.inf)).sum(axis=1)
        margin = ranked[each, whole][:, None]
        cheaper, tied = threshold < margin, (threshold == margin) & (summer_mw > 0)
        cheaper_mw = cheaper @ summer_mw
        more_mw = wanted_mw[each, whole] - cheaper_mw
        tied_mw = tied @ summer_mw
        part = np.where(more_mw > 1e-9, np.minimum(more_mw, tied_mw), 0) / np.maximum(tied_mw, 1e-300)
        self._summer_share, self._is_cut = cheaper + tied * part[:, None], part > 0
        self._reached_mw = left.decided_mw[0] + cheaper_mw
        self._winter_share = np.maximum(gain_usd >= annual_usd, self._summer_share * (gain_usd >= 0)) * (winter_mw > 0)
        self.winter_mw = left.decided_mw[1] + self._winter_share @ winter_mw

    def trial(self, which: int) -> _Trial:
        """With the lowest summer price that supports it."""
        figures = np.array([self._summer_share[which], self._winter_share[which], self._threshold[which]])
        summer_price = figures[2][figures[0] > 0].max(initial=0)
        if not self._is_cut[which]:
            summer_price = max(summer_price, self._summer.price_at(self._reached_mw[which]))
        return _Trial(float(self.prices[which]), float(summer_price), float(self.winter_mw[which]), figures)

"""Random figures for property tests, at every scale from 0.1 MW to 200,000."""

import random


class Draws(random.Random):
    """One auction's figures. Round ones make ties, flat stretches and exact fits common."""

    def __init__(self, seed):
        super().__init__(seed)
        self.round = self.random() < 0.5
        self.unit_mw = self.choice([0.1, 1.0, 10.0, 100.0, 2000.0])
        self.mixed = self.random() < 0.4  # tiny and huge offers side by side

    def mw(self):
        if self.mixed and self.random() < 0.4:
            return self.choice([0.1, 0.3, 900.0, 115_000.0, 200_000.0, round(10 ** self.uniform(-1, 5.3), 1)])
        return round(self.unit_mw * (self.randint(1, 9) if self.round else self.uniform(1, 9)), 1)

    def price(self, top=400):
        if self.random() < 0.12:
            return 0.0
        return float(self.randrange(0, top + 1, 50)) if self.round else round(self.uniform(0, top), 2)

    def part_of(self, amounts):
        """Often exactly what some of them add up to."""
        exact = sum(mw for mw in amounts if self.random() < 0.6)
        return round(exact * (1 if self.random() < 0.5 else self.uniform(0.5, 1.5)), 1)

    def curve(self, start_mw):
        """One to four points. Some stretches are vertical, flat, or fall all the way within 0.1 MW."""
        mw = [max(round(start_mw, 1), 0.1)]
        for _ in range(self.choice([0, 1, 2, 2, 3])):
            mw.append(round(mw[-1] + self.choice([0, 0.1, self.mw(), self.mw(), 0.03 * mw[-1], 0.5 * mw[-1]]), 1))
        prices = sorted([self.price(500) + 50, *(self.price(500) for _ in mw[1:])], reverse=True)
        return list(dict.fromkeys(zip(mw, prices, strict=True)))

    def tree(self, most):
        """Each area's parent, the root first."""
        parents = {"RTO": None}
        for number in range(self.randint(0, most - 1)):
            parents[f"A{number}"] = self.choice(list(parents))
        return parents


def holds(parents, outer, inner):
    return inner is not None and (outer == inner or holds(parents, outer, parents[inner]))

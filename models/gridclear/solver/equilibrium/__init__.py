"""Market equilibria that no single LP gives. Internal: not part of the public interface.

A nested area's demand answers to the sum of its own and its ancestors' shadow prices, though it stands only in its
own row. That makes the conditions a linear complementarity problem, which neither HiGHS nor Gurobi takes.

`interior` estimates the prices, `margin` picks the options near them, and `pivots` solves those exactly. The loss of
every other option at the prices found then proves that it was right to leave out. `ties` and `prices` apply the rules
that choose among several equilibria.
"""

from gridclear.solver.equilibrium.exact import any_equilibrium, ruled_equilibrium
from gridclear.solver.equilibrium.problem import Builder, Equilibrium

__all__ = ["Builder", "Equilibrium", "any_equilibrium", "ruled_equilibrium"]

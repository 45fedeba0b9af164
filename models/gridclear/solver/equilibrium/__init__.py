"""Market equilibria that no single LP gives. Internal: not part of the public interface.

A nested area's demand answers to the sum of its own and its ancestors' shadow prices, though it stands only in its
own row. That makes the conditions a linear complementarity problem, which neither HiGHS nor Gurobi takes.
"""

from gridclear.solver.equilibrium.exact import Equilibrium, solve_exactly
from gridclear.solver.equilibrium.interior import solve_nearly
from gridclear.solver.equilibrium.problem import Problem

__all__ = ["Equilibrium", "Problem", "solve_exactly", "solve_nearly"]

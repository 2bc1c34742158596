"""How good is my own solver?

We plug in the Frank-Wolfe method, in a dozen lines of SciPy, and compare it with the built-in local search and with a
proved bound.
"""

# %%
# A solver gets a polytope and an objective. Each step here solves a linear program for the best vertex in the direction
# of the gradient, and moves part of the way towards it.
import matplotlib.pyplot as plt
from scipy.optimize import Bounds, LinearConstraint, milp

import netcompress as nc


class FrankWolfe:
    supports = "differentiable"

    def solve(self, problem):
        polytope, x, self.values = problem.polytope, problem.start, []
        rows = LinearConstraint(polytope.matrix, polytope.row_lower, polytope.row_upper)
        for step in range(40):
            value, gradient = problem.objective.value_and_gradient(x)
            self.values.append(value)
            problem.progress(x, value)
            vertex = milp(gradient, constraints=rows, bounds=Bounds(polytope.lower, polytope.upper)).x
            x = x + 2 / (step + 3) * (vertex - x)
        return nc.Solution(x)


# %%
system = nc.generate("core-periphery", parties=12)
risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
rule, solver = nc.Nonconservative() & nc.FixedExternal(), FrankWolfe()

mine = nc.optimal_compression(system.network, rule, risk, solver=solver)
local = nc.optimal_compression(system.network, rule, risk, solver="local")
for result in (mine, local):
    print(f"{result.solver:10} saves {result.saving:.2f}, with a gap of {result.gap:.1%}")

# %%
figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.plot([mine.objective_before - value for value in solver.values], label="Frank-Wolfe")
axes.axhline(local.saving, color="grey", linestyle="--", label="Local search")
axes.axhline(local.possible_saving, color="black", linewidth=0.8, label="Bound")
axes.set(xlabel="Step", ylabel="Saving")
axes.legend()
plt.show()

# %% Conclusion
# Forty steps come within a fraction of a percent of the bound, so no solver can do much better on this system. Smooth
# risks like this one are the easy case. Default costs and counts of banks create many local optima, and [the hard
# families](../hardness.md#hard-risks) have those.

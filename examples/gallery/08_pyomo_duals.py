"""What does an extra constraint cost?

Cedar agrees to compression only if it keeps claims of at least a certain amount. We add that constraint to the Pyomo
model, and read its price from the dual.
"""

# %%
import matplotlib.pyplot as plt
import pyomo.environ as pyo

import netcompress as nc

short_cycle = [("Ash", "Cedar", 30), ("Cedar", "Ash", 20)]
long_cycle = [("Birch", "Cedar", 25), ("Cedar", "Dale", 20), ("Dale", "Birch", 35)]
network = nc.Network.from_obligations(short_cycle + long_cycle)
rule = nc.Conservative()

model = nc.to_pyomo(network, rule)
model.least = pyo.Param(initialize=0, mutable=True)
claims = sum(model.amount[debtor, creditor] for debtor, creditor in model.links if creditor == "Cedar")
model.keep = pyo.Constraint(expr=claims >= model.least)
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

# %%
# Very large or small amounts are divided by `model.unit`, which is 1 here. If you constrain `model.amount`, multiply
# your constraint's dual by that unit. The model's own constraints, such as `net_position`, are scaled like the
# objective, so their duals need no factor.
# `from_pyomo` turns the solution into exact amounts, and verifies them against the rule.
demands, gross = [5, 15, 25, 35, 45, 50], []
for least in demands:
    model.least = least
    pyo.SolverFactory("highs").solve(model)
    gross.append(nc.from_pyomo(model, network, rule).gross)
    price = model.dual[model.keep] * pyo.value(model.unit)
    print(f"Cedar keeps at least {least:2}: the gross is {gross[-1]:3}, and the dual is {price:z.0f}")

# %%
figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.plot(demands, gross, marker="o")
axes.set(xlabel="Claims that Cedar must keep", ylabel="Least gross")
plt.show()

# %% Conclusion
# The dual is the slope of this curve: the gross that one more unit of Cedar's claims keeps alive. Cedar keeps 15 in any
# case, so a lower demand is free. The next 20 stay in the cycle of two, where each unit costs two. After that, debt
# must stay in the cycle of three, and each unit costs three.

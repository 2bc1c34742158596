"""How should I tune the genetic search?

The paper's genetic search needs no gradient, so it can minimise any objective. Given a budget of about 1,200 networks,
is it better to have a large population or many generations?
"""

# %%
import matplotlib.pyplot as plt

import netcompress as nc

system = nc.generate("core-periphery", parties=10)
risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
rule = nc.Nonconservative() & nc.FixedExternal()

savings = {}
for population in (10, 30, 120):
    solver = nc.Genetic(population=population, generations=1200 // population)
    result = nc.optimal_compression(system.network, rule, risk, solver=solver, workers=1)
    savings[population] = [result.objective_before - best for best in result.generations]
    print(f"a population of {population:3} saves {savings[population][-1]:.2f} in its last generation")

local = nc.optimal_compression(system.network, rule, risk, solver="local")
print(f"local search saves {local.saving:.2f}, and no network saves more than {local.possible_saving:.2f}")

# %%
figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
for population, curve in savings.items():
    axes.plot([population * (k + 1) for k in range(len(curve))], curve, label=f"Population {population}")
axes.axhline(local.saving, color="grey", linestyle="--", label="Local search")
axes.set(xlabel="Population × generations", ylabel="Best saving so far")
axes.legend()
plt.show()

# %% Conclusion
# In this run the middle population does best. A small one stalls early, and a large one has too few generations to
# improve. One seed is thin evidence, so use [`bench`](../guide-solvers.md#compare-it) with several before you rely on a
# setting. And where the objective has a gradient, local search beats all three.

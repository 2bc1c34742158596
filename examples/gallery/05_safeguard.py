"""Can every bank be protected?

The network that is best for external creditors makes some banks more likely to default. Those banks will hardly agree
to it. A [safeguard](../safeguards.md) forbids such harm, and here we see how much of the saving is left.
"""

# %%
import matplotlib.pyplot as plt
import pandas as pd

import netcompress as nc

system = nc.generate("core-periphery", parties=8, seed=1)
risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
free = nc.Nonconservative() & nc.FixedExternal()
rules = {"No safeguard": free, "At most 0.1 points": free & nc.MaxDefaultRise(risk, 0.001)}

rises = {}
for name, rule in rules.items():
    result = nc.optimal_compression(system.network, rule, risk, solver="local")
    rises[name] = {bank.bank: 100 * bank.default_rise for bank in result.banks}
    print(f"{name}: the saving is {result.saving:.2f}, and the largest rise is {max(rises[name].values()):.2f} points")

# %%
figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
pd.DataFrame(rises).plot.bar(ax=axes, rot=0, ylabel="Change in default chance (points)")
axes.axhline(0.1, color="grey", linestyle="--", linewidth=0.8)
plt.show()

# %% Conclusion
# Here the safeguard costs less than 2% of the saving, and cuts the worst harm to a fifth. That depends on the system,
# so use `netcompress compare --price-of max-default-rise` to see the price in yours.

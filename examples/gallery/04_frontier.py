"""What does it cost to remove more debt?

The safest network is often not the smallest. Between the two lies a trade-off, which we trace on a synthetic system in
which maximal compression does harm. The saving is how much more the external creditors receive, on average over the
worst 20% of outcomes.
"""

# %%
import matplotlib.pyplot as plt

import netcompress as nc

system = nc.generate("harmful", parties=6)
risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
rule = nc.Nonconservative() & nc.FixedExternal()

# %%
# With `remove_at_least`, the search must remove a share of what maximal compression removes.
shares, savings = [0, 0.2, 0.4, 0.6, 0.8, 1], []
for share in shares:
    result = nc.optimal_compression(system.network, rule, risk, remove_at_least=share, solver="local")
    savings.append(result.saving)
    print(
        f"remove at least {share:4.0%}: the gross is {result.network.gross:6,.0f} and the saving {result.saving:5.1f}"
    )

# %%
figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.plot([100 * share for share in shares], savings, marker="o")
axes.axhline(0, color="grey", linewidth=0.8)
axes.set(xlabel="Debt removed (% of the most possible)", ylabel="Saving of the safest network found")
plt.show()

# %% Conclusion
# The system can shed about 40% of its removable debt and still be safer than before, if the rest is rearranged well.
# Beyond that, external creditors lose. `netcompress compare --frontier` traces such a curve for each rule.

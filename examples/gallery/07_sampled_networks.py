"""Does the verdict depend on the unknown network?

Banks publish their totals, but not who owes whom. So we sample many networks that meet the totals, and measure maximal
compression in each. The totals are made up.
"""

# %%
import matplotlib.pyplot as plt

import netcompress as nc

totals = nc.Totals(
    ["North", "South", "East", "West", "Harbour", "Valley"],
    total_assets=[9200, 7400, 5100, 4300, 2600, 1900],
    capital=[310, 620, 140, 390, 70, 180],
    interbank_assets=[1400, 1100, 950, 500, 480, 210],
)
systems = [nc.calibrate(totals, seed=seed) for seed in range(20)]
pairs = [(system.network, nc.maximal_compression(system.network).network) for system in systems]

# %%
# The banks' assets are the same in every sample. We try three recovery rates, because the cost of a default is
# uncertain too. At a rate of 0.98, a default destroys 2% of the bank's assets.
shock, savings = nc.SystematicShock(systems[0].banks), {}
for rate in (1, 0.98, 0.96):
    risk = nc.SystemicRisk(stress=shock, clearing=nc.Clearing(recovery_external=rate, recovery_interbank=rate))
    savings[rate] = [risk(original) - risk(smallest) for original, smallest in pairs]
    print(f"recovery {rate:.2f}: harmful in {sum(saving < 0 for saving in savings[rate])} of {len(pairs)} networks")

# %%
figure, axes = plt.subplots(figsize=(6, 2.8), layout="constrained")
for rate, values in savings.items():
    axes.scatter(values, [f"{rate:.2f}"] * len(values), alpha=0.6)
axes.axvline(0, color="grey", linewidth=0.8)
axes.set(xlabel="Saving of maximal compression in each network", ylabel="Recovery rate", ymargin=0.3)
plt.show()

# %% Conclusion
# With full recovery, maximal compression is harmful in every sample. With default costs of 4%, it is harmful in none.
# So for these totals the recovery rate matters more than the unknown network, which decides the verdict only near the
# turning point. `compare_samples` runs the whole comparison on each sample, including the search for the safest
# network.

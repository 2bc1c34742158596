"""How much of a swap book can be terminated?

No two swaps are quite alike, so terminating some always changes the dealers' risk a little. Each dealer therefore sets
tolerances, such as how far its sensitivity to each maturity's interest rate (its DV01) may move. Here eight synthetic
dealers try tolerances of different widths.
"""

# %%
import matplotlib.pyplot as plt
import pandas as pd

import netcompress as nc

trades, tolerances = nc.generate_swaps(parties=8, trades=150)
tolerances = pd.DataFrame(tolerances.to_dict(as_series=False))
is_dv01 = tolerances.column.str.startswith("dv01")

# %%
# We change the limit on every DV01, and leave the limits on the mark to market as they are.
limits, shares = [0, 5_000, 10_000, 25_000, 50_000, 100_000], []
for limit in limits:
    tolerances.loc[is_dv01, "limit"] = str(limit)
    remaining = nc.compress_swaps(nc.read_swaps(trades, tolerances)).allocation.to_pandas()
    shares.append(float(remaining.setoff.sum() / remaining.original.sum()))
    print(f"with a DV01 tolerance of {limit:7,}, {shares[-1]:4.0%} of the notional is terminated")

# %%
figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.plot(limits, [100 * share for share in shares], marker="o")
axes.set(xlabel="Tolerance on each DV01", ylabel="Notional terminated (%)", ylim=(0, 100))
plt.show()

# %% Conclusion
# If no DV01 may move at all, only about a fifth of the notional can be terminated. A tolerance of 25,000 triples that,
# and wider ones add less and less. Print a result of `compress_swaps` to see which limits hold it back most.

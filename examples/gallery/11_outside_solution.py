"""Is an answer from another program any good?

Any program that writes a table can be scored. In this [hard instance](../hardness.md#hard-risks), the bank `BAD` cannot
pay its debts, and every bank that holds any of them fails. Rerouting decides who holds them, and the best choice solves
a subset-sum problem.
"""

# %%
# Our outside program is a greedy rule, which gives the bad debt to the banks in a fixed order until all of it is
# placed. It reads the instance's folder and writes a CSV file, and could be in any language.
import matplotlib.pyplot as plt
import pandas as pd

import netcompress as nc

nc.write_instance(nc.generate("risk-planted", items=8, bits=8), "instance")


def greedy(path, smallest_first):
    debts = pd.read_csv("instance/obligations.csv")
    claims = debts[debts.creditor != "EXTERNAL"].groupby("creditor").amount.sum()
    rows, left = debts[debts.creditor == "EXTERNAL"].values.tolist(), debts[debts.debtor == "BAD"].amount.sum()
    for bank, claim in claims.sort_values(ascending=smallest_first).items():
        bad = min(claim, left)
        rows += [("BAD", bank, bad), ("SOUND", bank, claim - bad)]
        left -= bad
    pd.DataFrame(rows, columns=debts.columns).query("amount > 0").to_csv(path, index=False)


# %%
# `score` checks each file against the instance's rule, and measures it under the instance's own risk model.
shortfalls = {}
for name in ("largest-first", "smallest-first"):
    greedy(f"{name}.csv", smallest_first=name == "smallest-first")
    score = nc.score("instance", f"{name}.csv")
    shortfalls[name] = score.objective - score.best_known
    print(f"{name}:\n{score}\n")

# %%
figure, axes = plt.subplots(figsize=(6, 2.4), layout="constrained")
shortfalls = {"original": score.objective_before - score.best_known, **shortfalls}
axes.bar_label(axes.barh(list(shortfalls), list(shortfalls.values())), padding=3)
axes.invert_yaxis()
axes.set(xlabel="Distance from the known optimum", xlim=(0, 260))
plt.show()

# %% Conclusion
# Both answers are allowed and beat the original, but neither finds the subset whose claims add up exactly to the bad
# debt. `score` also reads the solution files of general solvers, as [the guide](../guide-scoring.md) shows.

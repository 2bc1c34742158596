"""How much debt can each rule remove?

Forty synthetic banks owe each other money. The more freedom they allow, the more debt can be removed. Here we compress
the same network under four [rules](../rules.md), and keep the debts to external creditors as they are.
"""

# %%
import matplotlib.pyplot as plt

import netcompress as nc

network = nc.generate("core-periphery", parties=40).network
rules = [nc.Bilateral(), nc.Conservative(), nc.Hybrid(), nc.Nonconservative()]

removed = {}
for rule in rules:
    result = nc.maximal_compression(network, rule & nc.FixedExternal())
    removed[rule.name] = result.saving
    print(f"{rule.name:16} removes {result.saving:8,.0f} and creates {result.new_debt:6,.0f} of new debt")

# %%
figure, axes = plt.subplots(figsize=(6, 2.8), layout="constrained")
axes.barh(list(removed), list(removed.values()))
axes.invert_yaxis()
axes.set_xlabel("Debt removed")
plt.show()

# %% Conclusion
# Bilateral netting finds less than half of the debt that can be removed. Cancelling longer cycles brings that to three
# quarters, and nobody has to accept a new counterparty. The last quarter can only be removed by creating new debts.

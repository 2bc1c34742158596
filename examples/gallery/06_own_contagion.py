"""Does the verdict survive my own contagion model?

In the default model, a claim keeps its full value until the debtor defaults. Suppose that markets are more nervous, and
mark a claim down as soon as the debtor loses equity. Is maximal compression still harmful?
"""

# %%
# A [contagion model](../contagion.md) can be one function, which values a claim as a share of its face value. `cover`
# is the share of its debts that the debtor can pay, and `cushion` is the share of its equity that it still has.
import matplotlib.pyplot as plt

import netcompress as nc


class NervousMarket(nc.ValuationModel):
    def __init__(self, markdown):
        self.markdown = markdown

    def value(self, debtors):
        return debtors.cover * (1 - self.markdown * (1 - debtors.cushion))


# %%
# With no markdown this is the default model. We raise it step by step.
system = nc.generate("harmful", parties=8)
smallest = nc.maximal_compression(system.network).network

markdowns, savings = [0, 0.02, 0.04, 0.06, 0.08, 0.1], []
for markdown in markdowns:
    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks), clearing=NervousMarket(markdown))
    savings.append(risk(system.network) - risk(smallest))
    print(f"with a markdown of {markdown:3.0%}, maximal compression saves {savings[-1]:5.1f}")

# %%
figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.plot([100 * markdown for markdown in markdowns], savings, marker="o")
axes.axhline(0, color="grey", linewidth=0.8)
axes.set(xlabel="Markdown when the debtor's equity is gone (%)", ylabel="Saving of maximal compression")
plt.show()

# %% Conclusion
# A markdown of about 2% is enough to reverse the verdict. Once claims lose value before any default, debts between
# banks amplify losses, and cancelling them helps. The same model can be passed to `optimal_compression`, which then
# gets its gradient for free.

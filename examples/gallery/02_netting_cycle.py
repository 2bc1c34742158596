"""What does a netting centre save a group?

Six subsidiaries have sent each other 200 invoices in four currencies. With a netting centre, each of them makes or
receives one payment, in its own currency. The invoices and the rates are made up.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import netcompress as nc

currency_of = {"Bonn": "EUR", "Lyon": "EUR", "Boston": "USD", "Austin": "USD", "Leeds": "GBP", "Osaka": "JPY"}
rates = {"EUR": 1, "USD": 1.25, "GBP": 0.85, "JPY": 160}  # units for one euro

rng, rows = np.random.default_rng(0), []
for number in range(200):
    debtor, creditor = rng.choice(list(currency_of), 2, replace=False)
    currency = currency_of[creditor]  # each company invoices in its own currency
    rows.append((f"R-{number}", debtor, creditor, round(rng.lognormal(8, 1) * rates[currency]), currency))
invoices = pd.DataFrame(rows, columns=["id", "debtor", "creditor", "amount", "currency"])

# %%
# `settle` converts and adds up each party's invoices exactly, and rounds only the total.
cycle = nc.settle(nc.read_ledger(invoices), centre="Treasury", rates=rates, parties=currency_of)
print(cycle)

# %%
# The picture compares what each company owes on its invoices with what it pays in to the centre.
owed = (invoices.amount / invoices.currency.map(rates)).groupby(invoices.debtor).sum()
paid = {payment.party: float(payment.pays_in) / rates[payment.currency] for payment in cycle.payments}
figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
pd.DataFrame({"Paying every invoice": owed, "With the centre": paid}).plot.barh(ax=axes, xlabel="Paid out, in euros")
plt.show()

# %% Conclusion
# Six payments replace thirty, and about four fifths of the currency exchange is no longer needed. Three subsidiaries
# pay nothing, and only receive. [The guide](../guide-settlement.md) goes on to statements and payment files.

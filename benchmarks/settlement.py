"""`settle` beside `compress`, as whole commands, on a million synthetic invoices in eight currencies."""

import shutil

import numpy as np
import polars as pl
from common import header, output, python, row

RATES = {
    "EUR": 1,
    "USD": 1.0939,
    "GBP": 0.83673,
    "JPY": 174.01,
    "CHF": 0.9186,
    "SEK": 11.2375,
    "PLN": 4.4588,
    "KWD": 0.3333,
}


def write_inputs(parties, invoices):
    random, codes = np.random.RandomState(1), pl.Series(list(RATES))
    size = random.pareto(1.5, parties) + 1
    debtors = random.choice(parties, invoices, p=size / size.sum())
    creditors = (debtors + random.randint(1, parties, invoices)) % parties
    names = pl.Series([f"Company {k}" for k in range(parties)])
    amounts = pl.Series(np.ceil(random.lognormal(10, 2, invoices)) / 100).cast(pl.Decimal(18, 2))
    ledger = {"debtor": names[debtors], "creditor": names[creditors], "amount": amounts}
    ledger["currency"] = codes[random.randint(len(codes), size=invoices)]
    pl.DataFrame(ledger).with_row_index("id").write_csv(output("invoices.csv"))
    pl.DataFrame({"currency": codes, "rate": map(str, RATES.values())}).write_csv(output("rates.csv"))
    pl.DataFrame({"party": names, "currency": codes[np.arange(parties) % len(codes)]}).write_csv(output("parties.csv"))


def seconds_and_gigabytes(*arguments):
    shutil.rmtree(output("cycle"), ignore_errors=True)
    printed, *measured = python("-m", "netcompress", *arguments)
    assert printed, "The command failed."
    return measured


if __name__ == "__main__":
    header("parties", "`settle`, with statements", "`compress -o`", "ratio", "`compress -o --statements`", "ratio")
    invoices, tables = output("invoices.csv"), ("--rates", output("rates.csv"), "--parties", output("parties.csv"))
    commands = [
        ("settle", invoices, "--centre", "Treasury", *tables, "-o", output("cycle")),
        ("compress", invoices, "-o", output("result.csv")),
        ("compress", invoices, "-o", output("result.csv"), "--statements", output("cycle")),
    ]
    for parties in (200, 5_000):
        write_inputs(parties, 1_000_000)
        rounds = [[seconds_and_gigabytes(*command) for command in commands] for _ in range(3)]
        own, *peers = map(min, zip(*rounds, strict=True))
        cells = ["{:.1f} s, {:.2f} GB".format(*each) for each in (own, *peers)]
        row(f"{parties:,}", cells[0], cells[1], f"{own[0] / peers[0][0]:.2f}", cells[2], f"{own[0] / peers[1][0]:.2f}")

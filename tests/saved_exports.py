"""Exports of a known ledger with more columns than a reader knows, under meaningless headers, and grouped reports.

A clean export has only columns that change nothing. The others have one feature that changes the answer if it is
passed over, and `Export.clue` is a text that a question about that feature must hold.
"""

from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby


@dataclass
class Export:
    """`rows` are dictionaries by header. `trades` are the debts that they truly stand for."""

    rows: list
    trades: list
    options: dict = field(default_factory=dict)
    clue: str | None = None
    is_clean: bool = False
    may_refuse: bool = False

    def table(self):
        header = list(dict.fromkeys(name for row in self.rows for name in row))
        return [header, *([row.get(name, "") for name in header] for row in self.rows)]


def word(rng):
    consonants, vowels = rng.choice([("bdgklmnprtvz", "aeiouäø"), ("бвгдклмнпрт", "аеиоу"), ("βγδκλμνπρτ", "αειου")])
    return "".join(rng.choice(consonants) + rng.choice(vowels) for _ in range(rng.randint(3, 4))).capitalize()


def words(rng, count):
    return [word(rng) for _ in range(count)]


def money(rng, is_round):
    return Decimal(rng.randint(1, 60) * 50) if is_round else Decimal(rng.randint(100, 10 ** rng.randint(4, 7))) / 100


def some_trades(rng):
    names, is_round = words(rng, rng.randint(3, 8)), rng.random() < 0.3
    trades = [(*rng.sample(names, 2), money(rng, is_round), "") for _ in range(rng.choice([4, 5, 6, 8, 12, 20, 40]))]
    return sorted(trades, key=lambda trade: trade[0]) if rng.random() < 0.4 else trades


def rows_of(trades):
    return [{"debtor": debtor, "creditor": creditor, "amount": amount} for debtor, creditor, amount, _ in trades]


def add_harmless_columns(rng, rows):
    """Document numbers, dates, free text, a constant, row numbers, and the ids of the parties."""
    layout, start = rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d"]), rng.randint(1, 90_000)
    constant, ids = rng.choice([word(rng), "1000", "2026"]), {}
    columns = [
        lambda k, row: f"{constant[:2]}-{start + k}",
        lambda k, row: str(4_500_000_000 + rng.randrange(10**6)),
        lambda k, row: (date(2026, 1, 1) + timedelta(rng.randrange(120))).strftime(layout),
        lambda k, row: " ".join(words(rng, rng.randint(1, 6))),
        lambda k, row: " ".join(words(rng, rng.randint(2, 5))) if rng.random() < 0.3 else "",
        lambda k, row: constant,
        lambda k, row: str(k + 1),
    ]
    chosen = rng.sample(columns, rng.randint(0, 4))
    if rng.random() < 0.15:
        chosen += [
            lambda k, row, end=end: ids.setdefault(row[end], f"P{100 + len(ids)}") for end in ("debtor", "creditor")
        ]
    for header, cell in zip(words(rng, len(chosen)), chosen, strict=True):
        for k, row in enumerate(rows):
            row[header] = cell(k, row)


def clean(rng, trades):
    return Export(rows_of(trades), trades, is_clean=True)


def some_of(rng, count):
    """At least one of the places, and not all."""
    return set(rng.sample(range(count), rng.randint(1, max(1, count // 2))))


def status(rng, trades):
    live, *dead = rng.choice([words(rng, 3), ["", "X"], ["0", "1"], ["10", "90"], ["", word(rng)], ["+", "×"]])
    rows, header, ended = rows_of(trades), word(rng), some_of(rng, len(trades))
    for k, row in enumerate(rows):
        row[header] = rng.choice(dead) if k in ended else live
    return Export(rows, [trade for k, trade in enumerate(trades) if k not in ended], clue=header)


def sign(rng, trades):
    plus, minus = rng.choice([words(rng, 2), ["S", "H"], ["1", "-1"], ["借", "贷"], ["380", "381"], ["+", "-"]])
    rows, header, turned = rows_of(trades), word(rng), some_of(rng, len(trades))
    for k, row in enumerate(rows):
        row[header] = minus if k in turned else plus
    true = [(c, d, *rest) if k in turned else (d, c, *rest) for k, (d, c, *rest) in enumerate(trades)]
    return Export(rows, true, clue=header)


def second_amount(rng, trades):
    """The column holds what is still open, or what has been paid."""
    rows, header, is_open, nothing = rows_of(trades), word(rng), rng.random() < 0.6, rng.choice(["", Decimal(0)])
    for k in (partly := some_of(rng, len(rows))):
        rows[k]["amount"] += money(rng, trades[k][2] % 1 == 0)
    for k, row in enumerate(rows):
        row[header] = trades[k][2] if is_open else row["amount"] - trades[k][2] if k in partly else nothing
    return Export(rows, trades, clue=header)


def day_of_payment(rng, trades):
    rows, header, paid = rows_of(trades), word(rng), some_of(rng, len(trades))
    for k, row in enumerate(rows):
        row[header] = str(date(2026, 1, 1) + timedelta(rng.randrange(90))) if k in paid else ""
    return Export(rows, [trade for k, trade in enumerate(trades) if k not in paid], clue=header)


def several_dates(rng, trades):
    trades, header, rows = list({trade[:2]: trade for trade in trades}.values()), word(rng), []
    labels = [["2026-Q1", "2026-Q2"], ["31.01.2026", "28.02.2026", "31.03.2026"], ["2025", "2026"], words(rng, 2)]
    *earlier, latest = rng.choice([*labels, ["2026-03-02", "2026-03-09"], ["202602", "202603"]])
    for label in earlier:
        kept = [trade for k, trade in enumerate(trades) if k < 2 or rng.random() < 0.9]
        rows += [{**row, "amount": money(rng, False), header: label} for row in rows_of(kept)]
    return Export([*rows, *({**row, header: latest} for row in rows_of(trades))], trades, clue=header)


def both_sides(rng, trades):
    rows, header, has_minus, has_reference = [], word(rng), rng.random() < 0.5, rng.random() < 0.6
    for k, row in enumerate(rows_of(trades)):
        row |= {header: f"K{k + 10}"} if has_reference else {}
        mirror = {"debtor": row["creditor"], "creditor": row["debtor"], "amount": row["amount"] * (-1) ** has_minus}
        rows += [row, row | mirror]
    rng.shuffle(rows)
    return Export(rows, trades, {"negative": "reverse"} if has_minus else {}, clue="mirror")


def namesakes(rng, trades):
    """Two parties that do not deal with each other are given one name."""
    (first, partner, amount, _), twin, headers = trades[0], word(rng), words(rng, 2)
    trades = [*trades, (partner, twin, amount + 1, "")]
    rows, ids = rows_of(trades), {}
    for row in rows:
        for end, header in zip(("debtor", "creditor"), headers, strict=True):
            row[header] = ids.setdefault(row[end], f"u{len(ids) + 1}")
            row[end] = first if row[end] == twin else row[end]
    return Export(rows, trades, clue=first)


def in_groups(rng, trades):
    """Sorted by debtor, and at least two debtors have several rows."""
    first, second = trades[0][:2]
    more = [(first, second), (second, first), (second, first)]
    trades = sorted([*trades, *((*pair, money(rng, False), "") for pair in more)], key=lambda trade: trade[0])
    return trades, [list(group) for _, group in groupby(rows_of(trades), key=lambda row: row["debtor"])]


def report(rng, trades):
    """A grouped report, whose subtotals have a label in no known language."""
    (trades, groups), label, number = in_groups(rng, trades), word(rng), word(rng)
    naming = rng.choice(["each row", "each row", "first row", "heading"])
    way = rng.choice(["blank", "label", "with name", "name first", "same pair", "no number", "party label", None])
    rows = []
    for group in groups:
        name, last = group[0]["debtor"], group[-1]["creditor"]
        ends = {"blank": ("", ""), "label": (label, ""), "name first": (f"{name} {label}", "")}
        ends |= {"with name": (name, f"{label} {name}"), "party label": (name, label)}
        debtor, creditor = ends.get(way, (name, last))
        total = {"debtor": debtor, "creditor": creditor, "amount": sum(row["amount"] for row in group)}
        for k, row in enumerate(group):
            row |= {number: f"N{rng.randrange(10**8)}"} if way == "no number" else {}
            row["debtor"] = "" if naming == "heading" or (naming == "first row" and k) else name
        if naming != "each row" and total["debtor"] == name:
            total["debtor"] = ""
        rows += [*[{"debtor": name, "creditor": ""}] * (naming == "heading"), *group, *[total] * bool(way)]
    if way in ("blank", "label", "name first", None) and rng.random() < 0.5:
        rows.append({"debtor": word(rng), "creditor": "", "amount": sum(trade[2] for trade in trades)})
    is_unmarked = way in ("same pair", "party label")
    return Export(rows, trades, clue="sum of" if is_unmarked else None, may_refuse=naming == "first row" and not way)


FEATURES = [status, sign, second_amount, day_of_payment, several_dates, both_sides, namesakes, report, report, report]


def export(rng):
    feature = clean if rng.random() < 0.4 else rng.choice(FEATURES)
    made = feature(rng, some_trades(rng))
    if feature not in (report, several_dates, namesakes):
        add_harmless_columns(rng, made.rows)
    return made

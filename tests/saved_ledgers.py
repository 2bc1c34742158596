"""A seeded generator that saves a known ledger in the ways that people do, sets traps in it, or damages it.

Every other file is an export with unknown columns, subtotals or groups, from `saved_exports`.
`python tests/saved_ledgers.py [FIRST] END` tries the files of those seeds, and prints each that is misread without a
question. It fails if there is one, or if 1% of the clean files raise a question.
"""

import bz2
import csv
import gc
import gzip
import io
import lzma
import random
import sys
import tarfile
import tempfile
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

import polars as pl
import xlsxwriter

import netcompress as nc
from saved_exports import export

NAMES = ["Ash", "Birch & Co", "Cedar, Inc.", "Société", "NA", "007", 'O"Neil', "Elm; Ltd", "Total Bank", "Łódź"]
SIGNS = {"EUR": "€", "USD": "$", "GBP": "£"}
WORDS = {"EUR": "Euro", "USD": "US Dollar", "GBP": "Sterling"}
ALLOWED = {"clean", "clean but questioned", "right", "questioned", "refused"}


@dataclass
class Saved:
    data: bytes
    trades: list
    options: dict = field(default_factory=dict)
    may_refuse: bool = False
    judged: str = "links"  # or "gross", where damage may change a name; or "", where it may change anything
    clue: str | None = None  # a wrong figure is allowed only beside a question that holds this text
    is_clean: bool = False


def ledger(rng, currencies):
    """The first amount has cents, which settles the decimal mark."""
    names = rng.sample(NAMES, rng.randint(3, 5))
    cents = [rng.randint(100, 10 ** rng.randint(3, 9)) for _ in range(rng.randint(3, 9))]
    cents = [c - c % 100 if rng.random() < 0.3 else c for c in cents]
    cents[0] += 37 - cents[0] % 100
    return [
        (*rng.sample(names, 2), Decimal(c).scaleb(-2), currencies[k % len(currencies)]) for k, c in enumerate(cents)
    ]


def spelling(rng):
    mark, gap = rng.choice([(".", ""), (".", ","), (",", "."), (",", " "), (".", "'"), (",", "")])
    layout, dash = rng.choice(["{n}", "{n}", "{s}{n}", "{n} {s}", "{c} {n}", "{n} {c}"]), rng.random() < 0.3

    def spell(amount, code, negative=False):
        number = f"{amount:,.2f}".translate(str.maketrans({",": gap, ".": mark}))
        number = number[:-2] + "-" if dash and number.endswith("00") and not negative else number
        if negative:
            return rng.choice([f"({layout})", f"-{layout}", layout.replace("{n}", "({n})")]).format(
                n=number, s=SIGNS[code], c=code
            )
        return layout.format(n=number, s=SIGNS[code], c=code)

    return spell


def as_list(rng):
    currencies = rng.sample(list(SIGNS), rng.choice([1, 1, 2]))
    trades, spell, typed = ledger(rng, currencies), spelling(rng), rng.choice([0, 0, 0.5, 1])
    header = rng.choice([["debtor", "creditor", "amount"], ["From", "To", "Value"], ["PAYER", "PAYEE", "Amount"]])
    named = len(currencies) > 1 or rng.random() < 0.3
    header = [*header, *([rng.choice(["currency", "Währung", "Devise", "CCY"])] if named else []), "note"]
    in_words, reverse, rows = rng.random() < 0.3, rng.random() < 0.2, []
    is_sheet = typed or rng.random() < 0.1
    for k, (debtor, creditor, amount, code) in enumerate(trades):
        flip = reverse and rng.random() < 0.4
        is_typed = rng.random() < typed and (k or typed == 1)
        cell = float(-amount if flip else amount) if is_typed else spell(amount, code, flip)
        note = rng.choice(["", "", "paid late", '5" pipe', "two\nlines", "a, b; c"])
        rows.append(
            [
                *((creditor, debtor) if flip else (debtor, creditor)),
                cell,
                *([WORDS[code] if in_words else code] if named else []),
                note,
            ]
        )
    if not reverse and rng.random() < 0.3:
        for code in currencies:
            total = sum(amount for _, _, amount, own in trades if own == code)
            label = rng.choice([["Total", ""], ["", ""], ["Summe", ""], ["Total", "Total"], ["Grand total", "-"]])
            rows.append(
                [
                    *label,
                    float(total) if typed == 1 else spell(total, code),
                    *([WORDS[code] if in_words else code] if named else []),
                    "",
                ]
            )
    table = [header, *rows]
    if rng.random() < 0.2:
        table = [[str(k or ""), *row] for k, row in enumerate(table)]
    return table, trades, {"negative": "reverse"} if reverse else {}, is_sheet


def as_matrix(rng):
    trades, way = ledger(rng, ["EUR"]), rng.choice(["plain", "totals", "pivot", "bare", "r", "across"])
    names, sums = sorted({name for trade in trades for name in trade[:2]}), Counter()
    if way in ("bare", "r"):
        number = {name: str(k + (way == "r")) for k, name in enumerate(names)}
        trades, names = [(number[d], number[c], *rest) for d, c, *rest in trades], list(number.values())
    for debtor, creditor, amount, _ in trades:
        sums[debtor, creditor] += amount
    down, across = ([name for name in names if way != "pivot" or any(t[end] == name for t in trades)] for end in (0, 1))
    body = [[sums[d, c] for c in across] for d in down]
    if way == "totals" or (way == "pivot" and rng.random() < 0.5):
        body, label = [[*row, sum(row)] for row in body], rng.choice(["Total", "All", "Grand Total", "Sum"])
        body, down, across = [*body, list(map(sum, zip(*body, strict=True)))], [*down, label], [*across, label]
    is_sheet = rng.random() < 0.3
    body = [["" if way == "pivot" and not c else float(c) if is_sheet else str(c) for c in row] for row in body]
    header = {"r": ["", *(f"V{name}" for name in names)], "pivot": ["debtor", *across]}.get(way, ["", *across])
    labelled = [header, *([name, *row] for name, row in zip(down, body, strict=True))]
    return {"bare": body, "across": [across, *body]}.get(way, labelled), trades, {"rows": "debtors"}, is_sheet


def set_trap(rng, table):
    """A change after which the right figure is still known, though the file may well be refused."""
    k, place = rng.randrange(1, 4), next(k for k, name in enumerate(table[0]) if name.lower() in ("amount", "value"))
    trap = rng.choice(["scale", "error", "above", "subtotal"])
    if trap == "scale" and isinstance(table[k][place], str) and table[k][place].replace(".", "").isdigit():
        table[k][place] = f"{Decimal(table[k][place]) / 1000}{rng.choice([' k', 'K', ' TSD', ' k€'])}"
    elif trap == "error":
        table[k][place - rng.randrange(3)] = rng.choice(["#REF!", "#N/A", "#VALUE!"])
    elif trap == "above":
        table.insert(0, table.pop(k))
    else:
        table.insert(k + 1, [cell if c != place - 1 else "" for c, cell in enumerate(table[k])])


def text_file(rng, table):
    separator, quoting = rng.choice(",;\t|"), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(
        text := io.StringIO(), delimiter=separator, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])
    )
    writer.writerows([["Open items"], []] if rng.random() < 0.2 else [])
    for row in table:
        writer.writerows([row, *([[]] if rng.random() < 0.05 else [])])
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))


def sheet_file(rng, table):
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        if rng.random() < 0.2:
            (old := book.add_worksheet("old")).write_row(0, 0, ["debtor", "creditor", "amount"])
            old.write_row(1, 0, ["X", "Y", 1])
            old.hide()
        (sheet := book.add_worksheet("now")).activate()
        top, left = rng.choice([0, 0, 3]), rng.choice([0, 0, 2])
        for r, row in enumerate(table):
            for c, cell in enumerate(row):
                if str(cell).startswith("#"):
                    sheet.write_formula(top + r, left + c, f"={cell}", None, cell)
                elif cell != "":
                    sheet.write(top + r, left + c, cell)
        if rng.random() < 0.2:
            sheet.write(rng.randrange(1_000, 1_000_000), rng.randrange(16_000), " ")
    return stream.getvalue()


def packed(rng, data):
    way, stream = rng.choice(["gzip", "bz2", "xz", "zip", "tar"]), io.BytesIO()
    if way == "zip":
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("export/ledger.csv", data)
            archive.writestr("__MACOSX/._ledger.csv", b"\0\5")
    elif way == "tar":
        with tarfile.open(fileobj=stream, mode="w:gz") as archive:
            (member := tarfile.TarInfo("ledger.csv")).size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return stream.getvalue() or {"gzip": gzip, "bz2": bz2, "xz": lzma}[way].compress(data)


def damaged(rng, data):
    at, noise = rng.randrange(len(data)), rng.randbytes(rng.randint(1, 4))
    return rng.choice(
        [
            data[:at],
            data[:at] + noise + data[at + len(noise) :],
            data[:at] + noise + data[at:],
            data[:at] + data[at + 9 :],
        ]
    )


def saved_export(rng):
    made, is_sheet, mark = export(rng), rng.random() < 0.15, rng.choice(".,")

    def cell(value):
        if not isinstance(value, Decimal):
            return value
        return float(value) if is_sheet else str(value).replace(".", mark)

    table = [list(map(cell, row)) for row in made.table()]
    data = sheet_file(rng, table) if is_sheet else text_file(rng, table)
    return Saved(data, made.trades, made.options, made.may_refuse, clue=made.clue, is_clean=made.is_clean)


def saved(seed):
    rng = random.Random(seed)
    if seed % 2:
        return saved_export(rng)
    is_list, fate = rng.random() < 0.7, rng.choice(["kept"] * 5 + ["trap", "quotes", "damage", "damage", "inside"])
    table, trades, options, is_sheet = as_list(rng) if is_list else as_matrix(rng)
    if fate == "trap" and is_list:
        set_trap(rng, table)
    data = sheet_file(rng, table) if is_sheet else text_file(rng, table)
    if fate == "quotes" and not is_sheet and b"\0" not in data:
        for at in rng.sample(range(len(data)), rng.randint(1, 2)):
            data = data[:at] + b'"' + data[at:]
        return Saved(data, trades, options, True, "gross")
    if fate == "inside":
        return Saved(damaged_inside(rng, data, table, is_sheet), trades, options, True, "")
    has_checksum = is_sheet or rng.random() < 0.3
    data = packed(rng, data) if has_checksum and not is_sheet else data
    if fate == "damage":
        return Saved(damaged(rng, data), trades, options, True, "links" if has_checksum else "")
    return Saved(data, trades, options, fate == "trap", is_clean=fate == "kept")


def damaged_inside(rng, data, table, is_sheet):
    """Past any checksum: one part of a workbook, or a Parquet file."""
    stream = io.BytesIO()
    if not is_sheet:
        pl.DataFrame(
            table[1:], schema=[f"{name} " * (k + 1) for k, name in enumerate(table[0])], orient="row"
        ).write_parquet(stream)
        return damaged(rng, stream.getvalue())
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        victim = rng.choice([name for name in old.namelist() if name.startswith("xl/") and "theme" not in name])
        for name in old.namelist():
            part = bytearray(old.read(name))
            if name == victim:
                part[rng.randrange(len(part))] = rng.choice(b'0129AZsve"<> -')
            new.writestr(name, bytes(part))
    return stream.getvalue()


def outcome(seed, path):
    """One of `ALLOWED`, or else the fault in words."""
    case = saved(seed)
    path.write_bytes(case.data)
    try:
        with warnings.catch_warnings(action="ignore", category=nc.Notice):
            read = nc.read_ledger(path, **case.options)
    except nc.InputError as error:
        is_doubtful = "'Total Bank' labels a" in str(error)  # on one side of a pivot table, it may be a subtotal
        return "refused" if case.may_refuse or is_doubtful else f"refused an ordinary file: {error}"
    found = [Counter({(d, c): a for d, c, a in read.network(code).obligations()}) for code in read.currencies]
    expected = {}
    for debtor, creditor, amount, code in case.trades:
        expected.setdefault(code, Counter())[debtor, creditor] += amount
    if case.judged == "gross":
        is_right = sum(book.total() for book in found) == sum(book.total() for book in expected.values())
    else:
        is_right = not case.judged or sorted(map(sorted, (b.items() for b in found))) == sorted(
            map(sorted, (b.items() for b in expected.values()))
        )
    if is_right and case.is_clean:
        return "clean but questioned" if read.questions else "clean"
    if is_right:
        return "right"
    is_asked = case.clue is not None and any(case.clue in question for question in read.questions)
    return "questioned" if is_asked else f"wrong figure: {found} for {expected}"


if __name__ == "__main__":
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(*map(int, sys.argv[1:])):
            try:
                verdict = outcome(seed, Path(folder) / "ledger")
            except BaseException as error:
                verdict = f"traceback: {error!r}"
            if seed % 50 == 0:
                gc.collect()  # The writer of workbooks leaves large reference cycles.
            counts[verdict.partition(":")[0]] += 1
            if verdict not in ALLOWED:
                print(seed, verdict[:300], flush=True)
    print(dict(counts))
    sys.exit(bool(counts.keys() - ALLOWED) or 99 * counts["clean but questioned"] >= counts["clean"])

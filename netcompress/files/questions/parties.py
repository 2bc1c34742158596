"""Questions about names: one for two parties, two for one party, several in a cell, or the label of a total."""

from __future__ import annotations

import re
import shlex
import unicodedata
from collections.abc import Mapping
from itertools import product

import polars as pl

from netcompress.files.questions.samples import Sample
from netcompress.files.subtotals import ENDS
from netcompress.files.tables.cells import bare_words
from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.sums import TOTAL_WORDS, is_total_label, mentions_total
from netcompress.output.columns import header_key
from netcompress.output.workbooks import plain_text
from netcompress.phrases import counted, some

_ID_ENDINGS = "(id|no|nr|number|nummer|code|key|lei)"


def ask_about_names(table: Table, names: pl.Series) -> Table:
    """`names` holds each party once."""
    for find in (similar_names, _abbreviated_names, _several_names, _label_as_name, _mark_as_name):
        if found := find(names):
            name, doubt = found
            end = next((end for end in ENDS if (table.frame[end] == name).any()), None)
            if end is not None:
                where = table.where(first(table.frame[end] == name))
                table = table.ask(f"{where}: {doubt} If the names are right, add {table.carry_flag(end)}.", about=end)
    return table


def similar_names(names: pl.Series, kind: str = "parties") -> tuple[str, str] | None:
    folded = bare_words(names)
    if not (alike := folded.is_duplicated()).any():
        return None
    twins, others = names.filter(folded == folded.filter(alike).min()).sort(), folded.filter(alike).n_unique() - 1
    is_case = len({" ".join(unicodedata.normalize("NFKC", name).lower().split()) for name in twins}) == 1
    what = "case or spacing" if is_case else "case, accents or punctuation"
    doubt = f"{' and '.join(map(repr, twins))} differ only in {what}, and count as different {kind}."
    return twins[0], doubt + (f" The file has {counted(others, 'more such case')}." if others else "")


def _abbreviated_names(names: pl.Series) -> tuple[str, str] | None:
    """Two names that differ only in that one shortens the other's last word, as Ltd shortens Limited."""
    parts = names.str.to_lowercase().str.extract_groups(r"^(?<stem>.+?),? (?<last>\p{L}{3,})\.?$").struct.unnest()
    frame = parts.with_columns(name=names, initial=pl.col("last").str.head(1), size=pl.col("last").str.len_chars())
    short, long = frame.filter(pl.col("size") <= 4), frame.filter(pl.col("size") >= 7)
    pairs = short.head(1_000).join(long, on=["stem", "initial"]).select("name", "name_right", "last", "last_right")
    for one, other, letters, word in sorted(pairs.rows()):
        if re.match(".*".join(letters), word):
            return one, f"{one!r} may be short for {other!r}, but they count as different parties."
    return None


def _several_names(names: pl.Series) -> tuple[str, str] | None:
    """A list that names another party, or any text that names two others."""
    frame, found = names.filter(names.str.contains(r"[\s,;/&+、，]")).to_frame("name"), []
    for separator, least in ((r"\s*[,;/&+、，]\s*", 1), (r"\s+", 2)):
        parts = frame.with_columns(part=pl.col("name").str.replace_all(separator, "\n").str.split("\n")).explode("part")
        known = parts.filter(pl.col("part").is_in(names.implode()), pl.col("part") != pl.col("name")).unique()
        found += known.group_by("name").agg(pl.col("part").sort()).filter(pl.col("part").list.len() >= least).rows()
    if not found:
        return None
    name, parts = min(found)
    return name, (
        f"{name!r} counts as one party, but seems to name several, among them {some([*map(repr, parts)])}. "
        "If so, give each its own row and share."
    )


def _label_as_name(names: pl.Series) -> tuple[str, str] | None:
    """A name that only says total, or says it of another party."""
    suspects = sorted(filter(mentions_total, names.filter(names.str.contains(TOTAL_WORDS)).head(1_000)))
    for name in suspects:
        words = name.split()
        pieces = [
            " ".join(words[start:end]) for start, end in product(range(min(len(words), 4)), range(len(words) + 1))
        ]
        if is_total_label(name) or names.is_in([piece for piece in pieces if not mentions_total(piece)]).any():
            return (
                name,
                f"{name!r} looks like the label of a total, but its rows are not all sums, so it counts as a party.",
            )
    return None


def _mark_as_name(names: pl.Series) -> tuple[str, str] | None:
    """A name of punctuation alone, such as a dash or a ditto mark."""
    if not len(marks := names.filter(names.str.contains(r"^[\pP\s]+$")).sort()):
        return None
    return marks[0], f"{marks[0]!r} counts as a party. If it stands for the name above it, write that name out."


def party_ids(table: Table, samples: Mapping[str, Sample], some_rows: Mapping[str, pl.DataFrame]) -> dict[str, str]:
    """The unused columns that hold ids of the debtors or of the creditors, each with the party that it identifies.

    `some_rows` has the rows of some debtors, and those of some creditors.
    """
    # A column of zeros and ones is far likelier to mark some rows than to number two parties.
    names = [name for name, sample in samples.items() if sample.may_be_codes and set(sample.cells) != {"0", "1"}]
    candidates: dict[str, list[str]] = {end: [] for end in ENDS}
    named, evident = {}, {}
    for end in ENDS if names else ():
        rows = some_rows[end]
        id_header = f"({end}|{header_key(table.header(end))}){_ID_ENDINGS}"
        for name in names:
            pairs = rows.select(end, name).drop_nulls()
            ids, parties = pairs[name].n_unique(), pairs[end].n_unique()
            if 2 * pairs.height < rows.height or pairs.n_unique() > ids:  # an id has one name
                continue
            candidates[end].append(name)
            if re.fullmatch(id_header, header_key(table.header(name))):
                named[name] = end
            elif samples[name].have_digits and pairs.height > 2 * ids and 2 < parties <= ids <= 1.5 * parties:
                evident[name] = end
    couples = [
        couple for couple in product(*candidates.values()) if couple[0] != couple[1] and not named.keys() & couple
    ]
    place = table.frame.columns.index
    couples.sort(key=lambda couple: (place(couple[0]) < place(couple[1])) != (place("debtor") < place("creditor")))
    shared = next((couple for couple in couples if _share_ids(table.frame.head(5_000), *couple)), ())
    return evident | dict(zip(shared, ENDS, strict=False)) | named


def _share_ids(frame: pl.DataFrame, debtor: str, creditor: str) -> bool:
    """Whether two columns draw on one set of ids, each of which always stands beside the same name."""
    sides = [
        pl.DataFrame({"name": frame[end], "id": plain_text(frame[name])}).drop_nulls()
        for end, name in zip(ENDS, (debtor, creditor), strict=True)
    ]
    both = pl.concat(sides)
    return both.n_unique() == both["id"].n_unique() and sides[0]["id"].is_in(sides[1]["id"].implode()).any()


def ask_about_namesakes(table: Table, ids: Mapping[str, str]) -> Table:
    """Ask about a name with several ids. Two columns that have no id in common may use different kinds of id."""
    sides = {
        name: pl.DataFrame({"name": table.frame[end], "id": table.text(name)}).drop_nulls().unique()
        for name, end in ids.items()
    }
    while sides:
        name, known = sides.popitem()
        columns = [name, *(other for other, side in sides.items() if side["id"].is_in(known["id"].implode()).any())]
        known = pl.concat([known, *(sides.pop(other) for other in columns[1:])]).unique()
        if (shared := known.filter(pl.col("name").is_duplicated()).sort("name", "id")).height:
            party, columns = shared["name"][0], sorted(columns, key=table.frame.columns.index)
            own = shared.filter(pl.col("name") == party)["id"].to_list()
            headers = " and ".join(repr(table.header(column)) for column in columns)
            flags = " ".join(f"--{ids[column]}-column {shlex.quote(table.header(column))}" for column in columns)
            table = table.ask(
                f"In {table.source}, {party!r} counts as one party, but has the ids {some(own)} under {headers}. "
                f"If they are different parties, rename them, or go by the ids with {flags}. "
                f"If not, add {' '.join(map(table.carry_flag, columns))}.",
                about=name,
            )
    return table

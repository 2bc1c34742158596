"""What the commands print: results on standard output, and notices and progress on standard error."""

from __future__ import annotations

import hashlib
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from compression_models.errors import InputError, Notice
from instances.instance import Instance
from netcompress.cli.command import Args
from netcompress.cli.options import input_files
from netcompress.cli.saving import save
from netcompress.files.documents import FORMAT_VERSION, to_json
from netcompress.files.tables.currencies import may_agree
from netcompress.files.tables.readings import LOG
from netcompress.phrases import counted
from netcompress.presentation.content import printable
from netcompress.presentation.report import write_report


def say(text: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


class _Readings(logging.Handler):
    """What was read from each file, for the end of the summary."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.currencies: dict[str, tuple[str, ...]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        source = str(vars(record).get("source"))
        if source not in self.currencies:
            self.currencies[source] = vars(record).get("currencies", ())
            self.lines.append(printable(record.getMessage()))

    def require_one_currency(self, ledger: str, currency: str | None, banks: str) -> None:
        """The banks' assets are set against the obligations."""
        stated, own = [currency] if currency else self.currencies.get(ledger, ()), self.currencies.get(banks, ())
        if len(stated) == len(own) == 1 and not may_agree(stated[0], own[0]):
            raise InputError(f"{ledger} is in {stated[0]}, but {banks} is in {own[0]}. Convert one of them.")


READINGS = _Readings()


@contextmanager
def telling_what_is_read() -> Iterator[None]:
    level = LOG.level
    READINGS.lines, READINGS.currencies = [], {}
    LOG.addHandler(READINGS)
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(READINGS)
        LOG.setLevel(level)


def show(args: Args, text: Callable[[], str], content: Callable[[], Mapping[str, Any]]) -> None:
    """One JSON object with --json, and otherwise words, which make way if the table goes to standard output."""
    if args.json:
        say(
            to_json(
                {"format_version": FORMAT_VERSION, **content(), **({"read": READINGS.lines} if READINGS.lines else {})}
            )
        )
    else:
        say("\n".join([text(), *READINGS.lines]), sys.stderr if getattr(args, "output", None) == "-" else None)


def show_instance(args: Args, instance: Instance, what: str, more: str) -> None:
    network = instance.network
    size = f"{counted(len(network.parties), 'party', 'parties')} and {counted(network.links, 'link')}"
    content = {
        "parties": len(network.parties),
        "links": network.links,
        "gross": network.gross,
        "answer": instance.answer,
    }
    show(args, lambda: f"Wrote {what} of {size} to {args.output}.{more}", lambda: content)


def report(args: Args, subject: Any) -> None:
    if args.report:
        save(args, args.report, lambda path: write_report(subject, path, settings=provenance(args)))


def provenance(args: Args) -> dict[str, str]:
    lines = {"Command": args.command_line}
    for path in filter(os.path.isfile, input_files(args)):
        with open(path, "rb") as stream:
            lines[f"Input {path}"] = f"SHA-256 {hashlib.file_digest(stream, 'sha256').hexdigest()}"
    return lines


@contextmanager
def showing_notices() -> Iterator[None]:
    seen: set[str] = set()

    def display(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            say(f"warning: {message}", sys.stderr)
        seen.add(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = display
        yield


@contextmanager
def quiet() -> Iterator[None]:
    """Keep what a plug-in prints off standard output."""
    with redirect_stdout(sys.stderr):
        yield


@contextmanager
def searching(time_limit: float | None = None) -> Iterator[Callable[[float, float], None]]:
    layout = "{desc}{percentage:3.0f}%|{bar}| {elapsed}{postfix}" if time_limit else "{desc}{elapsed}{postfix}"
    with _bar("Searching: ", total=time_limit, bar_format=layout) as bar, quiet():

        def update(seconds: float, best: float) -> None:
            if bar is not None:
                bar.set_postfix_str(f"best {best:,.10g}", refresh=False)
                bar.update(min(seconds, time_limit or seconds) - bar.n)

        yield update


@contextmanager
def counting(what: str) -> Iterator[Callable[[int, int], None]]:
    with _bar(what) as bar:

        def update(done: int, total: int) -> None:
            if bar is not None:
                bar.total = total
                bar.update(done - bar.n)

        yield update


@contextmanager
def _bar(description: str, **options: Any) -> Iterator[Any]:
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc=description, leave=False, miniters=0, **options) as bar:
        yield bar

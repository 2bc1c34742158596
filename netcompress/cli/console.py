"""What the commands print: results on standard output, and notices and progress on standard error."""

from __future__ import annotations

import hashlib
import logging
import os
import re
import shutil
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from compression_models.errors import Notice, notify, suggestion
from instances.instance import Instance
from netcompress.cli.command import Args
from netcompress.cli.options import input_files
from netcompress.cli.saving import save
from netcompress.files.documents import FORMAT_VERSION, to_json
from netcompress.files.tables.layouts import places_called
from netcompress.files.tables.readings import LOG, Reading
from netcompress.phrases import counted
from netcompress.presentation.content import printable
from netcompress.presentation.report import write_report

_ONCE = "This happens once: they are stored for later runs."
_EVERY_TIME = "No folder could be written to store them for later runs. Name one in the variable NUMBA_CACHE_DIR."


def say(text: str, stream: TextIO | None = None) -> None:
    """Print a line, with an escape for each character that the console lacks."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


class _Readings(logging.Handler):
    """The account of each table that the command has read."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[tuple[str, ...], Reading] = {}  # by file, contents and sheets
        self.other_questions: Sequence[str] = ()  # those that concern no single file

    def emit(self, record: logging.LogRecord) -> None:
        if reading := vars(record).get("reading"):
            self.tables.setdefault(
                (reading.source, reading.contents, *(sheet.name for sheet in reading.sheets)), reading
            )

    @property
    def accounts(self) -> list[Reading]:
        return [reading.beside(self.tables.values()) for reading in self.tables.values()]

    @property
    def questions(self) -> list[str]:
        return [*(each for reading in self.tables.values() for each in reading.questions), *self.other_questions]


READINGS = _Readings()


@contextmanager
def telling_what_is_read() -> Iterator[None]:
    """Collect the account of each file that is read in `READINGS`."""
    level = LOG.level
    READINGS.tables, READINGS.other_questions = {}, ()
    LOG.addHandler(READINGS)
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(READINGS)
        LOG.setLevel(level)


class _CompilationNote(logging.Handler):
    """Explains the wait when the first kernel is compiled."""

    has_spoken = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.has_spoken:
            from tqdm import tqdm

            self.has_spoken = True
            note = "Compiling the numerical routines that this command needs, which takes some seconds. "
            note += _ONCE if vars(record)["is_cached"] else _EVERY_TIME
            tqdm.write(wrapped(note, shutil.get_terminal_size().columns), sys.stderr)  # above any progress bar


@contextmanager
def telling_of_compilation() -> Iterator[None]:
    """On a terminal, say so if the command has to wait for the compiler."""
    log, note = logging.getLogger("netcompress.compilation"), _CompilationNote()
    level = log.level
    if sys.stderr.isatty():
        log.addHandler(note)
        log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        log.removeHandler(note)
        log.setLevel(level)


def show(args: Args, text: Callable[[], str], content: Callable[[], Mapping[str, Any]]) -> None:
    """Print the outcome: one JSON object with --json, and otherwise text, on standard error if -o is `-`."""
    readings = READINGS.accounts
    headers = [header for reading in readings for header in reading.headers]
    for name in getattr(args, "carry", None) or ():
        if not places_called(name, headers):
            notify(f"--carry {name!r} names no column of any file that was read.{suggestion(name, headers)}")
    if args.json:
        account = {
            "read": [printable(str(reading)) for reading in readings],
            "unused_columns": list(dict.fromkeys(name for reading in readings for name in reading.unused_columns)),
            "questions": READINGS.questions,
        }
        say(to_json({"format_version": FORMAT_VERSION, **content(), **(account if readings else {})}))
        return
    stream = sys.stderr if getattr(args, "output", None) == "-" else sys.stdout
    questions = [] if _shows_warnings(stream) else [f"Question: {printable(each)}\n" for each in READINGS.questions]
    accounts = (printable(line) for reading in readings for line in reading.lines)
    say(wrapped("\n".join([*questions, text(), *accounts]), shutil.get_terminal_size().columns), stream)


def wrapped(text: str, width: int) -> str:
    """Break the text's sentences into lines. The rows of a table stay whole, and a flag stays beside its value."""

    def fill(line: str) -> str:
        words = line.lstrip(" ")
        if "  " in words:  # Two spaces part the columns of a table.
            return line
        tied, indent = re.sub(r"(--[a-z-]+) ", "\\1\0", line), line.removesuffix(words)
        lines = textwrap.fill(tied, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
        return lines.replace("\0", " ")

    return "\n".join(map(fill, text.split("\n")))


def _shows_warnings(stream: TextIO) -> bool:
    """Whether the summary goes where standard error does. The questions then stand above it already."""
    try:
        return stream is sys.stderr or os.path.sameopenfile(stream.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False


def show_instance(args: Args, instance: Instance, what: str, more: str, *, note: str = "") -> None:
    """Say that an instance was written. `what` describes it, `more` is a sentence to add, and `note` follows."""
    network = instance.network
    size = f"{counted(len(network.parties), 'party', 'parties')} and {counted(network.links, 'link')}"
    content = {
        "parties": len(network.parties),
        "links": network.links,
        "gross": network.gross,
        "answer": instance.answer,
        **({"notes": [note]} if note else {}),
    }
    text = f"Wrote {what} of {size} to {args.output}.{more}"
    show(args, lambda: f"{text}\nNote: {note}" if note else text, lambda: content)


def report(args: Args, subject: Any) -> None:
    """Write the report, if --report asks for one."""
    if args.report:
        save(
            args,
            args.report,
            lambda path: write_report(subject, path, settings=provenance(args), questions=READINGS.questions),
        )


def provenance(args: Args) -> dict[str, str]:
    """What a report needs to repeat the run: the command, and what was read from each input with its checksum."""
    lines = {"Command": args.command_line}
    for reading in READINGS.accounts:
        label = f"What was read from {reading.source}"
        lines[label] = f"{lines[label]} {reading}" if label in lines else str(reading)
    for path in filter(os.path.isfile, input_files(args)):
        with open(path, "rb") as stream:
            lines[f"Input {path}"] = f"SHA-256 {hashlib.file_digest(stream, 'sha256').hexdigest()}"
    return lines


@contextmanager
def showing_notices() -> Iterator[None]:
    """Print each distinct warning once, on standard error, without its place in the source."""
    seen: set[str] = set()

    def display(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            say(f"warning: {printable(str(message))}", sys.stderr)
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
    """Show the time and the best value of a search, on a terminal. It yields the `progress` function to pass on."""
    layout = "{desc}{percentage:3.0f}%|{bar}| {elapsed}{postfix}" if time_limit else "{desc}{elapsed}{postfix}"
    with _bar("Searching: ", total=time_limit, bar_format=layout) as bar, quiet():

        def update(seconds: float, best: float) -> None:
            if bar is not None:
                bar.set_postfix_str(f"best {best:,.10g}", refresh=False)
                bar.update(min(seconds, time_limit or seconds) - bar.n)

        yield update


@contextmanager
def counting(what: str) -> Iterator[Callable[[int, int], None]]:
    """Show how many of something are done, on a terminal. It yields the `progress` function to pass on."""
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

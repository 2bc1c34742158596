"""The `netcompress` command. Each subcommand parses, calls the library and prints."""

from __future__ import annotations

import argparse
import atexit
import errno
import gc
import io
import os
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress

from compression_models.errors import InputError, NetcompressError, suggestion
from netcompress.cli.commands.accept import accept
from netcompress.cli.commands.bench import bench
from netcompress.cli.commands.calibrate import calibrate
from netcompress.cli.commands.compare import compare
from netcompress.cli.commands.compress import compress
from netcompress.cli.commands.demo import demo
from netcompress.cli.commands.export import export
from netcompress.cli.commands.generate import generate
from netcompress.cli.commands.optimize import optimize
from netcompress.cli.commands.risk import risk
from netcompress.cli.commands.score import score
from netcompress.cli.commands.settle import settle
from netcompress.cli.commands.solvers import solvers
from netcompress.cli.commands.study import study
from netcompress.cli.commands.verify import verify
from netcompress.cli.console import say, showing_notices, telling_of_compilation, telling_what_is_read
from netcompress.cli.instance_options import adopt_instance
from netcompress.cli.options import check_disputes_file
from netcompress.cli.reading_options import repeatable_flags
from netcompress.cli.repeats import tell_of_dropped_values
from netcompress.output.inputs import separate_run
from netcompress.presentation.content import listed
from netcompress.version import __version__
from solvers.interrupts import is_interrupt, raise_interrupts

COMMANDS = (
    *(demo, compress, settle, optimize, risk, compare, verify),
    *(solvers, export, score, accept, generate, bench, calibrate, study),
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status.

    It is 0 when done, 1 for no solution or a failed check, and 2 for bad input or usage.
    """
    if arguments is None:
        _spare_the_collector()
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for a console that lacks a character
    args = parsed(arguments)
    args.command_line, args.output_failed = shlex.join(["netcompress", *arguments]), False
    try:
        with raise_interrupts(), separate_run(), showing_notices(), telling_what_is_read(), telling_of_compilation():
            tell_of_dropped_values(args, repeatable_flags(args))
            adopt_instance(args)
            check_disputes_file(args)
            status = args.run(args) or 0
        sys.stdout.flush()
    except NetcompressError as error:
        say(f"error: {error}", sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        say("error: The problem needs more memory than this machine has.", sys.stderr)
        return 2
    except KeyboardInterrupt:
        say("Interrupted.", sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        _drop_output()
        return 141
    except BaseException as error:  # a panic in a compiled library is no Exception
        if args.traceback or isinstance(error, SystemExit):
            raise
        return _unforeseen(error)
    finally:
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
    return 2 if args.output_failed else status


def parsed(arguments: list[str]) -> argparse.Namespace:
    """The command and its flags. Wrong usage ends the program with advice."""
    parser = argparse.ArgumentParser(
        prog="netcompress",
        description="Compress networks of financial obligations, to the least debt or to the least systemic risk.",
        epilog="Start with `netcompress demo`. `netcompress COMMAND --help` shows its common flags and an example.",
    )
    parser.add_argument("--version", action="version", version=f"netcompress {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        command.attach(commands)
    args, unknown = parser.parse_known_args(arguments)
    if unknown:
        advice = suggestion(unknown[0], _flags_of(args.parser))
        if others := [f"`{name}`" for name, each in commands.choices.items() if unknown[0] in _flags_of(each)]:
            advice = f" It is a flag of {listed(others)}."
        if hasattr(args, "also") and os.path.isfile(unknown[0]):
            advice = " To read several files as one ledger, put --also before each further file."
        args.parser.error(f"{unknown[0]!r} is not one of its arguments.{advice}")
    return args


def _spare_the_collector() -> None:
    """The process is the command's own. Its libraries hold a million objects, which need not be searched for cycles."""
    gc.freeze()
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _unforeseen(error: BaseException) -> int:
    """Report in one line an error that the library did not raise on purpose, and return the exit status."""
    if is_interrupt(error):
        say("Interrupted.", sys.stderr)
        return 130
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        say(f"error: The output cannot be written: {error.strerror}.", sys.stderr)
        return 2
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
    say(f"error: This was not foreseen ({cause}). Please report it, with the output of --traceback.", sys.stderr)
    return 1


def _drop_output() -> None:
    """Discard output that cannot be written. Python would otherwise try again at exit, and complain."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _flags_of(parser: argparse.ArgumentParser) -> list[str]:
    return [name for action in parser._actions for name in action.option_strings if name.startswith("--")]

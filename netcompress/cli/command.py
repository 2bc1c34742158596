"""How a subcommand and its flags are declared."""

from __future__ import annotations

import argparse
import copy
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from compression_models.errors import InputError
from netcompress.cli.repeats import StoreAndRemember

Args = argparse.Namespace
Flags = Callable[[Any], object]  # adds arguments to a parser


@dataclass(frozen=True)
class Command:
    """A subcommand. Make one with the decorator `command`."""

    run: Callable[[Args], int | None]
    usage: str
    examples: Sequence[str]
    flags: Sequence[Flags]
    common: Sequence[str]

    def attach(self, commands: Any) -> None:
        """Add this command to the main parser's subcommands."""
        parser = commands.add_parser(self.run.__name__, help=self.run.__doc__, **self._layout())
        parser.register("action", None, StoreAndRemember)
        for add in self.flags:
            add(parser)
        general = parser.add_argument_group("help")
        general.add_argument("-h", "--help", action=_Show, const=self._short_help, help="Show the common flags.")
        general.add_argument("--help-all", action=_Show, const=type(parser).format_help, help="Show every flag.")
        general.add_argument("--traceback", action="store_true", help="Show where an unexpected error arose.")
        parser.set_defaults(run=self.run, parser=parser)

    def _layout(self) -> dict[str, Any]:
        return {
            "description": textwrap.fill(self.run.__doc__ or "", 78),
            "usage": f"%(prog)s {self.usage} [options]",
            "epilog": "example:\n" + "\n".join(map(_as_shell_lines, self.examples)),
            "formatter_class": argparse.RawDescriptionHelpFormatter,
            "add_help": False,
            "allow_abbrev": False,  # an abbreviation would break when a flag is added
        }

    def _short_help(self, parser: argparse.ArgumentParser) -> str:
        """The help of a parser that has only the positional arguments and the common flags."""
        short = argparse.ArgumentParser(prog=parser.prog, **self._layout())
        by_flag = {name: action for action in parser._actions for name in action.option_strings}
        positional = [action for action in parser._actions if not action.option_strings]
        section = short.add_argument_group("arguments")
        for action in [*positional, *(by_flag[name] for name in (*self.common, "--help-all"))]:
            section._add_action(_with_choices_in_words(action))
        return short.format_help()


class _Show(argparse.Action):
    """A flag that prints `const(parser)` and ends the command."""

    def __init__(self, option_strings: Sequence[str], dest: str, **options: Any) -> None:
        super().__init__(option_strings, dest, nargs=0, default=argparse.SUPPRESS, **options)

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(self.const(parser), end="")
        parser.exit()


def _with_choices_in_words(action: argparse.Action) -> argparse.Action:
    """A long list of choices would not fit on the flag's own line."""
    action = copy.copy(action)
    if action.choices and not action.metavar:
        action.metavar, action.help = action.dest.upper(), f"{action.help} It is one of {', '.join(action.choices)}."
    return action


def _as_shell_lines(example: str) -> str:
    """Break a long command line before a flag."""
    first, *flags = re.split(r" (?=-)", example)
    lines = [f"  netcompress {first}"]
    for part in flags:
        lines[-1:] = [f"{lines[-1]} {part}"] if len(lines[-1] + part) < 76 else [lines[-1], f"      {part}"]
    return " \\\n".join(lines)


def command(
    usage: str, *examples: str, flags: Sequence[Flags], common: str = ""
) -> Callable[[Callable[[Args], int | None]], Command]:
    """Make a function a subcommand. The function's name is the command's, and its docstring is the description.

    `common` lists the flags that `--help` shows, separated by spaces. `--help-all` shows all of `flags`.
    """
    return lambda run: Command(run, usage, examples, flags, common.split())


def flag(*names: str, **options: Any) -> Flags:
    """One argument, described as for `ArgumentParser.add_argument`. Write its help in full sentences."""
    return lambda parser: parser.add_argument(*names, **options)


def group(title: str, *flags: Flags) -> Flags:
    """Flags that `--help-all` shows under one heading."""

    def add(parser: Any) -> None:
        section = parser.add_argument_group(title)
        for each in flags:
            each(section)

    return add


def given(args: Args, *names: str) -> dict[str, Any]:
    """The flags among these that the user has set. The library holds the defaults."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def others_given(args: Args, *allowed: str) -> list[str]:
    """The arguments that the user has set, as they are typed, apart from the `allowed` ones."""
    return [
        action.option_strings[-1] if action.option_strings else action.metavar
        for action in args.parser._actions
        if getattr(args, action.dest, action.default) is not action.default
        and action.dest not in (*allowed, "json", "traceback")
    ]


def refuse_others(args: Args, subject: str, *allowed: str) -> None:
    """Refuse every argument that the user has set, apart from the `allowed` ones, since `subject` would ignore it."""
    if others := others_given(args, *allowed):
        raise InputError(f"{others[0]} does not go with {subject}. Leave one of them out.")


def spelled(name: str) -> str:
    """The flag for an argument's name: `time_limit` is `--time-limit`."""
    return "--" + name.replace("_", "-")


class KeyValues(argparse.Action):
    """Gathers the KEY=VALUE texts of a repeated flag in a dictionary."""

    def __call__(self, parser: argparse.ArgumentParser, args: Args, text: Any, flag: str | None = None) -> None:
        key, _, value = (part.strip() for part in text.partition("="))
        earlier = getattr(args, self.dest) or {}
        if not (key and value):
            raise argparse.ArgumentError(self, f"{text!r} needs a key and a value, as in generations=50.")
        if key in earlier:
            raise argparse.ArgumentError(self, f"{key!r} is given twice. Keep one value.")
        setattr(args, self.dest, earlier | {key: value})


class Default(str):
    """A flag's value where the user has given none, which an instance may replace."""

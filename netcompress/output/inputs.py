"""Remember which files have been read, so that no output replaces one, whatever name or link leads to it.

A file counts as an input for as long as it stays unchanged. A file that this program wrote itself does not count,
so a script may write a result, read it back to verify it, and write it again.
"""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

PathLike = str | os.PathLike[str]
Identity = tuple[int, int, int, int]  # the device, the inode, the time of the last change and the size

_WAS_READ: dict[Identity, bool] = {}  # True for an input, and False for a file that this program wrote
_known_files = ContextVar("known_files", default=_WAS_READ)


def remember_input(path: PathLike) -> None:
    """The path "-" stands for the file that standard input is redirected from, if there is one."""
    if identity := _identity(path):
        _known_files.get().setdefault(identity, True)


def remember_output(path: PathLike) -> None:
    if identity := _identity(path):
        _known_files.get()[identity] = False


def is_input(path: PathLike, others: Iterable[PathLike] = ()) -> bool:
    """Whether the file has been read, or is one of the `others`."""
    identity = _identity(path)
    return identity is not None and (_known_files.get().get(identity, False) or identity in map(_identity, others))


@contextmanager
def separate_run() -> Iterator[None]:
    """Within it, only the files that are read within it are inputs, as in a new process."""
    own: dict[Identity, bool] = {}
    token = _known_files.set(own)
    try:
        yield
    finally:
        _known_files.reset(token)
        _known_files.get().update({identity: False for identity, was_read in own.items() if not was_read})


def _identity(path: PathLike) -> Identity | None:
    try:
        found = os.stat(sys.stdin.fileno() if path == "-" else path)
    except (OSError, ValueError, AttributeError):  # There is no such file, or no standard input.
        return None
    return (found.st_dev, found.st_ino, found.st_mtime_ns, found.st_size) if stat.S_ISREG(found.st_mode) else None

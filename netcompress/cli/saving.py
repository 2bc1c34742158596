"""Write a command's outputs so that a failure, such as a full disk, loses neither them nor the summary."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from compression_models.errors import InputError
from netcompress.cli.command import Args
from netcompress.output.rescue import write_elsewhere
from netcompress.output.writing import PathLike

Writer = Callable[[PathLike], object]


def save(args: Args, path: PathLike, write: Writer, *, spare_name: str | None = None) -> PathLike | None:
    """Write a file or a folder, or else save it in another place. Return where it is, or None if it is nowhere.

    After a failure the command carries on, and then ends with exit status 2.
    """
    try:
        write(path)
    except InputError as error:
        args.output_failed = True
        _tell(f"error: {error}")
        return save_elsewhere(spare_name or Path(path).name or "output", write)
    return path


def save_elsewhere(name: str, write: Writer) -> Path | None:
    place = write_elsewhere(name, write)
    _tell(f"Saved {name} in another place: {place}" if place else f"No other folder could take {name}.")
    return place


def _tell(text: str) -> None:
    with suppress(OSError):  # Standard error may go to the same full disk.
        print(text, file=sys.stderr)

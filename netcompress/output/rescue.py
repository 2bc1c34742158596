"""Find another place for an output that could not be written where the user asked."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from compression_models.errors import InputError


def write_elsewhere(name: str, write: Callable[[Path], object]) -> Path | None:
    """Write under this name in a new private folder, and return the path, or None if no disk takes it.

    It tries the folder for temporary files, the current folder and the home folder, which may be on different disks.
    """
    for parent in (None, os.curdir, os.path.expanduser("~")):
        try:
            folder = Path(tempfile.mkdtemp(prefix="netcompress-", dir=parent)).absolute()
        except OSError:
            continue
        try:
            write(folder / name)
        except (InputError, OSError):
            shutil.rmtree(folder, ignore_errors=True)
        else:
            return folder / name
    return None

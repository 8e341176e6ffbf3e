"""Writing files without losing what was there."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cerebro.errors import CerebroError


def check_writable(path: Path, force: bool) -> None:
    """Refuse, before any work is done, a path that cannot or should not be written."""
    if path.is_dir():
        raise CerebroError(f"{path} is a folder; name a file.")
    if path.exists() and not force:
        raise CerebroError(f"{path} already exists; choose another name or pass --force.")
    if not path.parent.is_dir():
        raise CerebroError(f"The folder {path.parent} does not exist; create it first.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` once the block succeeds and the bytes are on disk."""
    if path.exists() and not path.is_file():  # a pipe or a device must not be renamed over
        yield path
        return
    scratch = path.with_name(f".{secrets.token_hex(4)}.part{path.suffix}")
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)

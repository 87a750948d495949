"""Writes that leave either the old file or the whole new one."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from riskplan.errors import InputError
from riskplan.tables.inputs import require_unread
from riskplan.tables.options import PathLike


def require_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse a file (or a folder of files) that could not be written. Missing parents are fine, and none is made."""
    target = Path(os.path.realpath(path))
    try:
        if _is_stream(path) and not folder:
            return
        require_unread(path)
        if target.exists() and target.is_dir() != folder:
            found, wanted = ("file", "folder") if folder else ("folder", "file")
            raise InputError(f"Cannot write {path}: it is a {found}. Give the name of a {wanted}.")
        if target.is_file() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Choose another name, or allow writing.")
        home = next(place for place in (target, *target.parents) if place.exists() and (folder or place != target))
        # Only trying tells: permissions do not show a read-only disk.
        Path(tempfile.mkdtemp(prefix=".riskplan-", dir=home)).rmdir()
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A scratch path to write to, which replaces `path` if the block ends without an exception."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    try:
        if _is_stream(path):
            yield Path(path)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".riskplan-", dir=target.parent) as scratch:
            draft = Path(scratch, Path(path).name)
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def _is_stream(path: PathLike) -> bool:
    """A device or a pipe, which must be written to and not replaced."""
    return Path(path).is_char_device() or Path(path).is_fifo()


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.")

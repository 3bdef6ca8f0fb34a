"""Writing files so that a failure never costs an existing one."""

import csv
import io
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from orbitbf.errors import InputError, RunError
from orbitbf.files.text import digest


def inputs_of(settings: Iterable[tuple[str, Any]]) -> list[tuple[str, Path]]:
    """Return the name and the path of each setting that is a file."""
    return [(name, value) for name, value in settings if isinstance(value, Path)]


def check_output(
    path: Path, suffixes: Sequence[str], inputs: Iterable[tuple[str, Path]] = ()
) -> None:
    """Refuse a path that cannot be written, before the work that would be lost."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(suffixes)}")
    try:
        folder = path.resolve().parent
        if not folder.is_dir():
            raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is a folder or a device, not a file")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: the folder {path.parent} is read-only")
    for name, source in inputs:
        if os.path.realpath(source) == os.path.realpath(path):
            raise InputError(f"cannot write {path}: it is the input for {name}")


@contextmanager
def atomically(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that replaces `path` only once it is complete and on the disk."""
    target = path.resolve()
    draft = target.with_name(f".orbitbf-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with atomically(path) as file:
        file.write(text.encode())


def write_json(path: Path, value: object) -> None:
    write_text(path, json.dumps(value, indent=1, allow_nan=False) + "\n")


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """Write rows under a header of all their keys. Text never reads as a spreadsheet formula."""
    rows, buffer = list(rows), io.StringIO()
    header = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(buffer, header, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _inert(value) for key, value in row.items()} for row in rows)
    write_text(path, buffer.getvalue())


def _inert(value: Any) -> Any:
    if not isinstance(value, str) or not value.lstrip().startswith(("=", "+", "-", "@")):
        return value
    try:
        float(value)
    except ValueError:
        return f"'{value}"
    return value


def digests_of(settings: Iterable[tuple[str, Any]]) -> dict[str, str]:
    """Map each setting that names a file, and no pipe, to the hash of that file's contents."""
    return {name: digest(path) for name, path in inputs_of(settings) if path.is_file()}

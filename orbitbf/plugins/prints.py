"""What a plug-in prints goes to standard error, with a mark on each line that says whose it is."""

import ctypes
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

_C_LIBRARY = None if sys.platform == "win32" else ctypes.CDLL(None)


class _MarkedStream:
    """Starts each line with a mark. There is only one, since a plug-in's logger keeps it."""

    def __init__(self) -> None:
        self.mark, self.within_line = "", False
        self.stderr: TextIO | None = None
        self.held: io.StringIO | None = None

    def write(self, text: str) -> int:
        for line in text.splitlines(keepends=True):
            show(line if self.within_line else self.mark + line)
            self.within_line = not line.endswith("\n")
        return len(text)

    def writelines(self, lines: list[str]) -> None:
        self.write("".join(lines))

    def change(self, mark: str) -> None:
        if self.within_line:
            self.write("\n")
        self.mark = mark

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stderr or sys.stderr, name)

    def __reduce__(self) -> str:
        return "_STREAM"


_STREAM: Any = _MarkedStream()


@contextmanager
def marked(source: str) -> Iterator[None]:
    """Send the block's prints to standard error, each line marked `[source]`. Blocks may nest."""
    outer = _STREAM.mark
    _STREAM.change(f"[{source}] ")
    with ExitStack() as stack:
        if not outer:
            _STREAM.stderr = sys.stderr
            stack.callback(setattr, _STREAM, "stderr", None)
            with suppress(OSError):  # There may be no standard output at all.
                stdout = os.dup(1)
                stack.callback(os.close, stdout)
                stack.callback(_point_stdout_at, stdout)
                _point_stdout_at(2)
            stack.enter_context(redirect_stdout(_STREAM))
            stack.enter_context(redirect_stderr(_STREAM))
        stack.callback(_STREAM.change, outer)
        yield


def _point_stdout_at(descriptor: int) -> None:
    """Redirect what compiled code and child processes write past `sys.stdout`. It gets no mark."""
    if _C_LIBRARY:
        _C_LIBRARY.fflush(None)
    os.dup2(descriptor, 1)


def show(text: str) -> None:
    """Write lines that are marked already to standard error, or to the buffer of `held`."""
    if text and (stream := _STREAM.held or _STREAM.stderr or sys.stderr):
        stream.write(text)


@contextmanager
def held() -> Iterator[io.StringIO]:
    """Collect marked lines in a buffer, for a process whose standard error nobody reads."""
    outer, _STREAM.held = _STREAM.held, io.StringIO()
    try:
        yield _STREAM.held
    finally:
        _STREAM.held = outer

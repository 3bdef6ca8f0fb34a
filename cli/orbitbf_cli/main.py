"""The entry point: it turns every way in which a command can end into one line and an exit code."""

import faulthandler
import io
import os
import signal
import socket
import sys
import threading
import time
import warnings
from contextlib import suppress

from orbitbf.errors import InputError, RunError

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE_S = 3.5


def main() -> None:
    """Exit 0 on success, 2 on bad input, 1 on a failed run, and 128 plus a signal's number."""
    if sys.stderr:  # A crash in compiled code then shows where every thread was.
        faulthandler.enable()
    interrupts = Interrupts()
    # NumPy's BLAS on macOS reads this as it loads. Later, it can be limited only thread by thread.
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="replace")
    try:
        code = invoke(sys.argv[1:])
    except BaseException:  # Libraries turn an interrupt into errors of all kinds.
        if not interrupts.received:
            raise
    if interrupts.received:
        code = _fail("interrupted", 128 + interrupts.received)
    sys.exit(code)


def invoke(arguments: list[str]) -> int:
    """Run a command line, and return its exit code."""
    import typer

    from orbitbf_cli.app import app_for

    try:
        app = app_for(arguments)
        code = app(arguments or ["--help"], prog_name="orbitbf", standalone_mode=False)
        sys.stdout.flush()
    except typer.TyperException as error:
        return _fail(error.format_message(), error.exit_code)
    except InputError as error:
        return _fail(str(error), 2)
    except RunError as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory; use --subbands 1, or fewer satellites or users", 1)
    except OSError as error:
        # If it was standard output that failed, Python would try it again on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _fail(str(error), 1)
    return int(code or 0)


def _fail(message: str, code: int) -> int:
    from orbitbf.files.text import plain

    print(f"error: {plain(message)}", file=sys.stderr)
    return code


class Interrupts:
    """The first signal raises `KeyboardInterrupt`. Later ones would only cut the clean-up short."""

    def __init__(self) -> None:
        self.received = 0
        self._unwinding = False
        # Python runs a handler only between two of its own steps, but writes here at once.
        # Windows takes only a socket for that.
        self._heard, self._notice = socket.socketpair()
        self._notice.setblocking(False)
        signal.set_wakeup_fd(self._notice.fileno())
        for number in _SIGNALS:
            signal.signal(number, self._unwind)
        threading.Thread(target=self._watch, daemon=True).start()

    def _unwind(self, number: int, _frame: object) -> None:
        if not self._unwinding:
            self._unwinding, self.received = True, number
            raise KeyboardInterrupt

    def _watch(self) -> None:
        while (number := self._heard.recv(1)[0]) not in _SIGNALS:
            pass
        self.received = number
        time.sleep(_GRACE_S)
        import psutil

        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
        os._exit(128 + number)

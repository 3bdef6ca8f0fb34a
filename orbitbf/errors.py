"""The ways in which orbitbf fails or warns, and the wording that its messages share."""

import linecache
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self


class InputError(ValueError):
    """A setting, array or file is not usable. The message names the cause and the remedy."""


class RunError(RuntimeError):
    """The input was good, but the run could not finish. The message says what stopped it."""


class SchemeError(RunError):
    """A mistake in a user's scheme, with the place in the user's own code if there is one."""

    def __init__(self, text: str, file: str = "", line: int = 0) -> None:
        super().__init__(text, file, line)

    def __str__(self) -> str:
        # The line is read only now, since the node that failed may not have the file.
        text, file, line = self.args
        code = linecache.getline(file, line).strip()
        return f"{text}, at {file} line {line}{code and ': '}{code}" if file else str(text)


class Caveat(str):
    """A warning. People read its text, and programs only its `code` and the `setting` it is on."""

    code: str
    setting: str

    def __new__(cls, code: str, text: str, setting: str = "") -> Self:
        caveat = super().__new__(cls, text)
        caveat.code, caveat.setting = code, setting
        return caveat

    def __reduce__(self) -> tuple[type[Self], tuple[str, str, str]]:
        return type(self), (self.code, str(self), self.setting)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean x?" for the known word nearest to `word`, or nothing."""
    nearest = get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f"; did you mean {nearest[0]}?" if nearest else ""


def brief(value: object, limit: int = 60) -> str:
    """Return a value's `repr` on one line, cut to `limit` characters, for a message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= limit else text[: limit - 3] + "..."


def some(items: Iterable[object], limit: int = 5) -> str:
    """List the first few items, and count the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest

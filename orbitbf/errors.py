"""The two ways in which orbitbf fails, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A setting, array or file is not usable. The message names the cause and the remedy."""


class RunError(RuntimeError):
    """The input was good, but the run could not finish."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean x?" for the known word nearest to `word`, or nothing."""
    nearest = get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f"; did you mean {nearest[0]}?" if nearest else ""


def brief(value: object, limit: int = 60) -> str:
    """Quote a value for a one-line message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= limit else text[: limit - 3] + "..."


def some(items: Iterable[object], limit: int = 5) -> str:
    """List the first few items, and count the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest

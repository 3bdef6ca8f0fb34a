"""Flags that a command line gives more than once, of which only the last would count."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any


def repeat_warnings(parameters: Iterable[Any], arguments: list[str]) -> Iterator[str]:
    """Yield a warning for each flag, or parameter of a plug-in, that has different values."""
    options = {flag: p for p in parameters for flag in (*p.opts, *p.secondary_opts) if "-" in flag}
    values, words = defaultdict[str, list[str]](list), takewhile("--".__ne__, arguments)
    for word in words:
        flag, equals, value = word.partition("=")
        if (option := options.get(flag)) is None:
            continue
        if not equals:
            value = flag if option.is_flag else next(words, "")
        if flag == "--param":
            name, _, value = value.partition("=")
            values[f"--param {name.strip()}"].append(value)
        elif not option.multiple:
            values[option.opts[-1]].append(value)
    for flag, given in values.items():
        if len(set(given)) > 1:
            yield f"{flag} is given as {' and as '.join(given)}; only the last counts"

"""Numbers and truth values as a spreadsheet saves them, in any language."""

import re
from collections.abc import Iterable
from decimal import Decimal

_TRUTH = {
    word.casefold(): not index
    for pair in (
        *("TRUE FALSE", "1 0", "YES NO", "WAHR FALSCH", "VRAI FAUX", "VERDADERO FALSO"),
        *("VERO FALSO", "VERDADEIRO FALSO", "WAAR ONWAAR", "SANT FALSKT", "SAND FALSK"),
        *("SANN USANN", "TOSI EPÄTOSI", "PRAWDA FAŁSZ", "PRAVDA NEPRAVDA", "IGAZ HAMIS"),
        *("DOĞRU YANLIŞ", "ИСТИНА ЛОЖЬ", "ІСТИНА ХИБНІСТЬ", "ΑΛΗΘΕΣ ΨΕΥΔΕΣ", "ADEVĂRAT FALS"),
    )
    for index, word in enumerate(pair.split())
}
# Either 1.234 or 1234: only the rest of the file can tell.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"([+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}))"
        rf"(?:[{mark}](\d*))?([eE][+-]?\d{{1,3}})? ?(%?)",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def truth(cell: str) -> bool | None:
    """Return True or False for a spreadsheet's word, such as WAHR, or None if it is unknown."""
    return _TRUTH.get(cell.casefold())


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark, a point or a comma, that most of the unambiguous cells use."""
    votes = sum(
        bool(_FORMS[","].fullmatch(cell)) - bool(_FORMS["."].fullmatch(cell))
        for cell in cells
        if not _AMBIGUOUS.fullmatch(cell)
    )
    return "," if votes > 0 else "."


def number(cell: str, mark: str) -> Decimal:
    """Return a cell's number as an exact `Decimal`. `mark` is the file's decimal mark."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    match = _FORMS[mark].fullmatch(cell) or _FORMS["." if mark == "," else ","].fullmatch(cell)
    if not match or not re.search(r"\d", match[1] + (match[2] or "")):
        raise ValueError("not a number")
    whole, fraction, exponent, percent = match.groups("")
    value = Decimal(re.sub(r"[^\d-]", "", whole) + f".{fraction}{exponent}")
    return value.scaleb(-2) if percent else value

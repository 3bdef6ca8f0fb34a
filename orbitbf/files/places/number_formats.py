"""What a number format of a workbook adds to a value: a unit, a hemisphere or a scale."""

import re
from decimal import Decimal
from operator import eq, ge, gt, le, lt, ne

from orbitbf.files.places.cells import COMPASS, METRES

# Quoted or escaped text, a colour or a condition, padding, and then the codes themselves.
_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|(?i:general)|[#0?.,]+(?:[eE][-+]0+)?|.')
_DIGITS = re.compile(r"(?i)general|[.,]*[#0?].*")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)\]")
_COMPARE = {"<": lt, "<=": le, ">": gt, ">=": ge, "=": eq, "<>": ne}
_HEMISPHERES = COMPASS["lat"] | COMPASS["lon"]


def as_shown(value: float, number_format: str) -> str:
    """Return a cell's text as its format shows it, but with all its digits.

    Where the format leaves in doubt which number is meant, the text is no number.

    >>> as_shown(80, '0.00,"km"'), as_shown(-12.05, '0.0"°N";0.0"°S"')
    ('0.08km', '12.05°S')
    """
    section, shows_sign = _section(value, number_format)
    digits = [index for index, token in enumerate(section) if _DIGITS.fullmatch(token)]
    if not digits:
        return _spelt(value, 0)
    first, last = digits[0], digits[-1]
    before, within, after = map(_text, (section[:first], section[first:last], section[last + 1 :]))
    # Each comma after the digits divides by 1000.
    thousands = len(section[last]) - len(section[last].rstrip(","))
    if re.search("[°º'′]", within) or (thousands and not after):
        return f"{value} in the format {number_format}"
    # Before the number, other text is a label, such as a currency.
    if _word(before) in (*_HEMISPHERES, *METRES):
        after += before
    # A negative number may be shown without the unit that the others have.
    if not after and value < 0 and (unit := _word(as_shown(1, number_format)[1:])) in METRES:
        after = unit
    by_letter = not shows_sign and _word(after) in _HEMISPHERES and "-" not in section
    return _spelt(abs(value) if by_letter else value, thousands) + after


def _section(value: float, number_format: str) -> tuple[list[str], bool]:
    """Return the part of an Excel number format that applies to a value, and if it adds a minus."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append("-" if token in ('"-"', "\\-") else token)
    sections = [section for section in sections[:3] if "@" not in section] or [[]]
    usual = [(">" if len(sections) > 2 else ">=", "0"), ("<", "0")]
    for section, default in zip(sections[:-1], usual, strict=False):
        stated = next(filter(None, map(_CONDITION.fullmatch, section)), None)
        comparison, limit = stated.groups() if stated else default
        if _COMPARE[comparison](value, float(limit)):
            return section, not comparison.startswith("<") or float(limit) > 0
    return sections[-1], len(sections) == 1


def _text(tokens: list[str]) -> str:
    """Return a number format's literal text, without padding, signs, brackets or a percent sign."""
    shown = (re.sub(r'^\\|^"|"$', "", token) for token in tokens if token[0] not in "[_*")
    return re.sub(r"[-+()%]", "", "".join(shown)).rstrip()


def _word(text: str) -> str:
    return re.sub(r"deg\w*|\W|º", "", text.lower())


def _spelt(value: float, thousands: int) -> str:
    text = f"{Decimal(str(value)) / 1000**thousands:f}" if thousands else str(value)
    # A fourth decimal shows that the point does not mark thousands.
    return text + "0" * bool(re.search(r"\.\d{3}$", text))

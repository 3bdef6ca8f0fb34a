"""Names in any script: drawn with a font that has them, or named in a warning."""

import warnings
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from orbitbf.errors import brief, some

# The first draws a box for every character, and TeX's fonts have symbols in the letters' places.
_NOT_FOR_NAMES = ("Last Resort", "LastResort", ".LastResort", "cm")


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text the installed fonts that have the characters which its own lacks."""
    undrawn = []
    for text in figure.findobj(Text):
        if (words := text.get_text()).isascii():
            continue
        font = font_manager.findfont(text.get_fontproperties())
        families = [_family_with(char) for char in words if char != "\n" and not _has(font, char)]
        text.set_fontfamily([*text.get_fontfamily(), *dict.fromkeys(filter(None, families))])
        if None in families:
            undrawn.append(brief(words))
    if undrawn:
        warnings.warn(
            f"no installed font can draw {some(dict.fromkeys(undrawn), 40)}, so the plot has boxes "
            "there; install one for that script, such as Noto Sans, and delete matplotlib's cache",
            stacklevel=1,
        )


def _has(file: str, char: str) -> bool:
    with suppress(OSError, RuntimeError):  # It is gone, or has only bitmaps.
        return bool(font_manager.get_font(file).get_char_index(ord(char)))
    return False


@cache
def _family_with(char: str) -> str | None:
    fonts = [font for font in font_manager.fontManager.ttflist if font.style == "normal"]
    names = {f.name for f in fonts if f.weight == 400 and not f.name.startswith(_NOT_FOR_NAMES)}
    for name in sorted(names, key=lambda name: ("Sans" not in name, name)):
        if _has(font_manager.findfont(font_manager.FontProperties(family=[name])), char):
            return name
    return None

"""Fonts for names in any script."""

from collections.abc import Iterable

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_USUAL = "DejaVu Sans"
# It has a box for every character. Once it is asked for by name, matplotlib no longer warns of each one.
_LAST_RESORT = "Last Resort High-Efficiency"


def cover_text(figures: Iterable[Figure]) -> str:
    """Give the figures' text installed fonts for the characters that the usual font lacks. Returns those none has."""
    texts = [text for figure in figures for text in figure.findobj(Text)]
    missing = _lacking(font_manager.findfont(_USUAL), {mark for text in texts for mark in text.get_text()} - {"\n"})
    installed = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400
    }
    families = [_USUAL]
    for family in sorted(installed.keys() - {_LAST_RESORT}, key=lambda name: ("Sans" not in name, name)):
        if missing and (rest := _lacking(installed[family], missing)) != missing:
            families.append(family)
            missing = rest
    if missing and _LAST_RESORT in installed:
        families.append(_LAST_RESORT)
    for text in texts:
        text.set_fontfamily(families)
        if len(families) > 1:
            # Few of these fonts have a bold face, and matplotlib logs its absence.
            text.set_fontweight("normal")
    return "".join(sorted(missing))


def _lacking(path: str, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        # matplotlib's list of fonts is a cache, which outlives their files.
        return characters
    return {character for character in characters if not font.get_char_index(ord(character))}

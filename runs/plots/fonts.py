"""Fonts for names that Matplotlib's own font cannot write, such as Japanese or Chinese ones."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from longevity_common.errors import note

_LAST_GREEK = 0x3FF
_fallbacks: list[str] = []


def find_fonts_for(text: str) -> None:
    missing = frozenset(ord(each) for each in text if each.isprintable() and not each.isascii())
    if missing and not _cover(missing):
        note(f"no font here can draw {text!r:.60}: install one that can, such as Noto Sans CJK")


def use_fallbacks(drawn: Artist) -> None:
    """Add the fallback fonts to texts that need them. Matplotlib tries each font in turn."""
    for text in drawn.findobj(Text) if _fallbacks else []:
        if max(map(ord, text.get_text()), default=0) > _LAST_GREEK:
            text.set_fontfamily([*dict.fromkeys([*text.get_fontfamily(), *_fallbacks])])


@cache
def _cover(missing: frozenset[int]) -> bool:
    """Add system fonts until all these characters can be drawn. Return whether they can."""
    for family in ("DejaVu Sans", *_fallbacks):
        missing -= _characters(font_manager.findfont(font_manager.FontProperties(family=[family])))
    while missing:
        best = max(_system_fonts(), key=lambda path: len(missing & _characters(path)), default="")
        if not best or missing.isdisjoint(_characters(best)):
            return False
        font_manager.fontManager.addfont(best)  # Matplotlib's cache may predate the font.
        _fallbacks.append(FT2Font(best).family_name)
        missing -= _characters(best)
    return True


@cache
def _system_fonts() -> list[str]:
    """List font files, plain sans-serif first. Skip last-resort fonts, which draw only boxes."""
    paths = [p for p in font_manager.findSystemFonts() if "lastresort" not in p.lower()]
    return sorted(paths, key=lambda p: ("sans" not in p.lower(), "regular" not in p.lower(), p))


@cache
def _characters(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        if (font := FT2Font(path)).scalable:
            return frozenset(font.get_charmap())
    return frozenset()

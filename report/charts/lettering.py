"""Users' names in figures: finding fonts that can draw them, and making them fit."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from itertools import groupby
from pathlib import Path

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

BASE_FAMILY = "DejaVu Sans"
"""It comes with matplotlib, so figures look the same on every machine."""

PREFERRED_FILES = re.compile(r"sanscjk|sanssc|sourcehansans|msyh|pingfang|hiragino sans|heiti|simhei|wqy", re.I)
UNWANTED_FILES = re.compile(r"last ?resort|emoji|^cm[a-z]+10", re.I)
"""These claim characters that they draw as boxes, as bitmaps or as other signs."""


class Lettering:
    """Turns text into labels. Characters that no installed font has become numbers in brackets, never boxes."""

    def __init__(self, texts: Iterable[str]) -> None:
        wanted = set(_printable("".join(set("".join(texts)))))
        self.families, self._missing = _find_fonts(frozenset(wanted))
        self.stand_ins: dict[str, str] = {}
        self._cut_from: dict[str, list[str]] = {}

    def __call__(self, text: object, width: int = 26) -> str:
        """`text` on one line, no wider than about `width` Latin letters."""
        runs = groupby(_printable(str(text)), key=self._missing.__contains__)
        whole = "".join(self._stand_in("".join(run)) if missing else "".join(run) for missing, run in runs)
        if sum(map(_width, whole)) <= width:
            return whole
        cut = f"{_start(whole, width * 3 // 5)}…{_start(whole[::-1], width * 2 // 5 - 1)[::-1]}"
        alike = self._cut_from.setdefault(cut, [])
        if whole not in alike:
            alike.append(whole)
        return cut if whole == alike[0] else f"{cut} ({alike.index(whole) + 1})"

    def _stand_in(self, run: str) -> str:
        return self.stand_ins.setdefault(run, f"[{len(self.stand_ins) + 1}]")


def _printable(text: str) -> str:
    return "".join(c for c in " ".join(text.split()) if unicodedata.category(c) not in ("Cc", "Cf", "Cs"))


def _width(character: str) -> int:
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _start(text: str, width: int) -> str:
    for i, character in enumerate(text):
        width -= _width(character)
        if width < 0:
            return text[:i]
    return text


def _find_fonts(characters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The families that together draw the most of `characters`, and the characters that are left."""
    families = [BASE_FAMILY]
    missing = characters - _drawn_by(font_manager.findfont(BASE_FAMILY), characters)
    for path in system_fonts() if missing else ():
        drawn = _drawn_by(path, missing)
        if drawn:
            families.append(_family_of(path))
            missing -= drawn
        if not missing:
            break
    return families, missing


def system_fonts() -> list[str]:
    """Font files, best first. They are listed afresh because matplotlib's cache misses fonts installed since."""

    def rank(path: str) -> tuple[bool, bool, str]:
        name = Path(path).name
        return not PREFERRED_FILES.search(name), bool(re.search(r"bold|light|thin|black|italic", name, re.I)), path

    return sorted((p for p in font_manager.findSystemFonts() if not UNWANTED_FILES.search(Path(p).name)), key=rank)


def _drawn_by(path: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(c for c in characters if font.scalable and font.get_char_index(ord(c)))


@cache
def _family_of(path: str) -> str:
    """Registers a font file. Of a collection's regional faces, the simplified Chinese one is taken."""
    known = font_manager.fontManager.ttflist
    before = len(known)
    font_manager.fontManager.addfont(path)
    names = [entry.name for entry in known[before:]]
    return next((name for name in names if name.endswith(" SC")), names[0])

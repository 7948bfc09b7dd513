"""Matching what people type to the names and keywords that they mean."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache

FLAGS = dict.fromkeys(("true", "yes", "y", "1", "wahr", "vrai", "是"), True)
FLAGS |= dict.fromkeys(("false", "no", "n", "0", "none", "falsch", "faux", "否"), False)
"""By keyword, as people type them and as spreadsheets save them."""
PLACEHOLDERS = {"n/a", "n.a.", "not applicable", "none", "null", "-", "--", "–", "—", "/", "无"}
"""Folded. What people write where they have no value to give."""
_ACCENTS = re.compile("[\u0300-\u036f]")
_PUNCTUATION = re.compile(r"[^\w+&#<>=]|_")
"""It takes in spaces and invisible characters, but not the signs that can tell two names apart."""
_TOTAL = re.compile(r"(grand |sub[ -]?)?totals?( .*)?|.* total|sum|all|合计|总计|小计|summe|gesamt")


@lru_cache(maxsize=4096)
def keyword(text: str) -> str:
    """A header, kind or table name without its letter case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text[:200]).casefold()))


def folded(name: str) -> str:
    """A name without its letter case, and with one form for each accent and gap."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def natural_order(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key that puts C2 before C10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part.lstrip("0")), part.lstrip("0")) if i % 2 else part for i, part in enumerate(parts)], name


class Names:
    """Known names, found as written or else in another letter case, provided that only one of them fits."""

    def __init__(self, names: Iterable[str]) -> None:
        self.known = dict.fromkeys(names)
        self._by_folded: dict[str, list[str]] = {}
        for name in self.known:
            self._by_folded.setdefault(folded(name), []).append(name)

    def find(self, name: str) -> str | None:
        if name in self.known:
            return name
        fitting = self._by_folded.get(folded(name), [])
        return fitting[0] if len(fitting) == 1 else None


def lookalikes(names: Iterable[str], typos: bool = False) -> Iterator[tuple[str, str]]:
    """Each name that differs from an earlier one only in case, accents, spacing or punctuation, with that one.

    With `typos`, also by one letter of a long word: added, dropped, changed or moved.
    """
    first: dict[tuple[str, ...], str] = {}
    for name in dict.fromkeys(names):
        plain = _ACCENTS.sub("", unicodedata.normalize("NFD", folded(name)))
        numbers = re.findall("[0-9]+", plain)
        forms = [_PUNCTUATION.sub("", plain) or plain]
        for word in re.finditer(r"[^\W\d_]{6,}", plain) if typos else ():
            forms += [_PUNCTUATION.sub("", plain[:i] + plain[i + 1 :]) for i in range(*word.span())]
        earlier = [first.setdefault((form, *numbers), name) for form in forms]
        if other := next((each for each in earlier if each != name), None):
            yield name, other


def is_total(name: str) -> bool:
    """Whether it is what people call a row or a column of sums."""
    return bool(_TOTAL.fullmatch(folded(name).rstrip(":. ")))

"""Matching what people type to the names and keywords that they mean."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache

FLAGS = dict.fromkeys(("true", "yes", "y", "1", "wahr", "vrai", "是"), True)
FLAGS |= dict.fromkeys(("false", "no", "n", "0", "none", "falsch", "faux", "否"), False)
"""By keyword, as people type them and as spreadsheets save them."""


@lru_cache(maxsize=4096)
def keyword(text: str) -> str:
    """A header, kind or table name without its letter case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text[:200]).casefold()))


def folded(name: str) -> str:
    """A name without its letter case, and with one form for each accent and gap."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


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


def lookalikes(names: Iterable[str]) -> list[list[str]]:
    """Groups of names that differ only in letter case, spacing or a final stop."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(folded(name).replace(" ", "").rstrip(".,;:"), []).append(name)
    return [group for group in groups.values() if len(group) > 1]

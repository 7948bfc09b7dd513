"""Units as people write them, such as t/yr, kEUR or USD per mile, and what they mean for the numbers of a field."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import cache, lru_cache
from typing import NamedTuple

from .fields import Field, Holds
from .numerals import CURRENCY_OF


class Measure(NamedTuple):
    """Something to count in. Its `size` is in km, kg or days, and is None where it has no one value."""

    dimension: str
    size: str | None
    spellings: str


MEASURES = {
    "km": Measure("length", "1", "kms kilometre kilometer 公里 千米"),
    "miles": Measure("length", "1.609344", "mi mile mileage meilen 英里"),
    "metres": Measure("length", "0.001", "m metre meter 米"),
    "nmi": Measure("length", None, "nautical nm mm"),
    "t": Measure("cargo", "1000", "tonne tonnen tonnage 吨"),
    "kg": Measure("cargo", "1", "kgs kilo kilogram 千克 公斤"),
    "g": Measure("cargo", "0.001", "gram"),
    "lb": Measure("cargo", "0.45359237", "lbs"),
    "tons": Measure("cargo", None, "ton mt pound"),  # each of these has two meanings
    "kwh": Measure("cargo", None, "wh mwh gwh twh"),
    "modules": Measure("cargo", None, "module pallet truckload dozen"),
    "batteries": Measure("cargo", None, "battery pack"),
    "cells": Measure("cargo", None, "cell"),
    "units": Measure("cargo", None, "unit pcs piece"),
    "days": Measure("time", "1", "d day 天"),
    "weeks": Measure("time", "7", "wk week"),
    "hours": Measure("time", None, "h hr hrs hour minute mins 小时"),  # a day's driving is not 24 of them
    "months": Measure("time", None, "month quarter 月"),
    "years": Measure("time", None, "yr yrs year annum jahr 年"),
    "cumulative": Measure("time", None, "累计"),
    "fraction": Measure("share", "1", ""),
    "%": Measure("share", "0.01", "percent percentage pct"),
    "‰": Measure("share", "0.001", "permille"),
}
COUNTS = ("batteries", "cells", "units")
"""`units` stands for whichever of batteries, cells and kg a row counts in."""

_SCALES = {
    "hundred": (10**2, ""),
    "thousand": (10**3, "k tsd tausend millier 千"),
    "万": (10**4, ""),
    "lakh": (10**5, ""),
    "million": (10**6, "mn mio mln 百万"),
    "crore": (10**7, ""),
    "亿": (10**8, ""),
    "billion": (10**9, "bn mrd"),
}
_CURRENCIES = {spelling.casefold(): sign for spelling, sign in CURRENCY_OF.items()}
_CURRENCIES |= {"euro": "€", "euros": "€", "dollar": "$", "dollars": "$", "yuan": "¥"}
_USUAL_SPELLING = {
    spelling + plural: name
    for name, (*_, spellings) in (MEASURES | _SCALES).items()
    for spelling in (name, *spellings.split())
    for plural in ("", "s" * (len(spelling) > 2))
}
_FILLERS = {"in", "of", "optional", "required", "decimal", "deg", "n", "e", "x", "share", "number", "no", "count"}
_FILLERS |= {"metric", "money", "currency", "site", "lane", "zone", "horizon", "fy"}
_CODES = "|".join(code for code in _CURRENCIES if code.isalpha() and len(code) > 2)
_REWRITINGS = {
    r"batter\w+[ ,/]+cells?[ ,/]+(or )?kg|(batter\w+|cells?) or (cells?|kg)|unit of capacity": "units",
    r"(?<![0-9,.'’])(1[,.'’ ]?|['’])?000[,.'’ ]?000s?\b|\b(10\^6|1e6)\b": " million ",
    r"(?<![0-9,.'’])(?<![0-9] )(1[,.'’ ]?|['’])?000s?\b|\b(10\^3|1e3)\b": " thousand ",
    r"(\bx|×|\() ?(10[,.'’ ]?000|10\^4)\b(?![,.'’ ]?[0-9])": r"\1 万 ",
    r"(\bx|×) ?100\b(?![,.'’ ]?[0-9])": " hundred ",
    r"\b0 ?(to|-|–) ?1\b": "fraction",
    r"\b0 ?(to|-|–) ?100\b|\bper cent\b": "%",
    r"\bper mille\b": "‰",
    r"\bmetric tons?\b": "t",
    r"\b(k?t)p[ay]\b": r"\1 per year",
    r"\bkt\b|\bkiloton(ne)?s?\b": "thousand t",
    r"\bmegaton(ne)?s?\b": "million t",
    r"\btkm\b": "t km",
    r"\b[mk]ph\b": "per hour",
    r"\bp\.? ?a\b\.?|/ ?[ay]\b|\b(yearly|annual(ly)?)\b": " per year of ",
    r"\b(week|month|quarter|hour)ly\b": r"per \1 of",
    r"\bdaily\b": "per day of",
    rf"\b[kt]({_CODES})\b": r"thousand \1",
    rf"\bm ?({_CODES}|[$€£¥]|batteries|packs|cells|units|tonnes)|({_CODES}|[$€£¥]) ?mm?\b": r"million \1\2",
    r"\b(k?g|t)?co2\S?\b": r"\1 co2e",
    r"/|每": " per ",
}
_REWRITERS = [(re.compile(pattern), replacement) for pattern, replacement in _REWRITINGS.items()]
_NUMBER = r"[0-9]+(?:[,.' ][0-9]{3}\b)*"
_SIGNS = sorted((word for word in (*_USUAL_SPELLING, *_CURRENCIES) if not word.isascii() or "$" in word), key=len)
_WORD = re.compile("|".join([*map(re.escape, reversed(_SIGNS)), _NUMBER, r"[a-zß-ž][a-zß-ž0-9]*", r"[\w%*(),:]"]))
_PLAIN_SIGNS = str.maketrans({"_": " ", "[": "(", "]": ")", "³": "^3", "⁴": "^4", "⁶": "^6"})
_PUNCTUATION = ("(", ")", ",", ":")


class Unit(NamedTuple):
    """What some words say of a number. A part that they leave open is None."""

    scale: int | Decimal | None = None
    currency: str | None = None
    measure: str | None = None
    per_cargo: str | None = None
    per_length: str | None = None
    per_time: str | None = None
    other_words: frozenset[str] = frozenset()
    """The words that are no part of a unit, or that contradict an earlier word."""

    @property
    def parts(self) -> dict[str, str | int]:
        return {part: value for part, value in zip(self._fields[:-1], self, strict=False) if value}  # type: ignore[misc]


class Conversion(NamedTuple):
    """How the numbers that are given in some unit become those of a field."""

    factor: Decimal = Decimal(1)
    cargo: str | None = None
    """The batteries, cells, kg or t that the numbers then count, where that has to be compared with each row's own."""
    per_year: bool = False
    currency: str | None = None

    @property
    def changes_numbers(self) -> bool:
        return self.factor != 1 or self.cargo == "t"


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """The text's words, brackets, commas and colons, with one spelling for each measure and scale."""
    text = unicodedata.normalize("NFKC", text.translate(_PLAIN_SIGNS)).casefold()
    for pattern, replacement in _REWRITERS:
        text = pattern.sub(replacement, text)
    return tuple(_USUAL_SPELLING.get(word, word) for word in _WORD.findall(text))


def is_unit_word(word: str) -> bool:
    return word == "per" or word in MEASURES or word in _SCALES or word in _CURRENCIES


def read_unit(text: str) -> Unit:
    return unit_of_words(words_of(text))


@lru_cache(maxsize=4096)
def unit_of_words(words: tuple[str, ...]) -> Unit:
    """A measure divides if `per` comes before it, with only other measures in between."""
    parts: dict[str, str | int] = {}
    others = set()
    divides = False
    for word in words:
        divides = word == "per" or (divides and is_unit_word(word))
        if word in MEASURES:
            part = f"per_{MEASURES[word].dimension}" if divides else "measure"
            value: str | int = word
        elif word in _CURRENCIES:
            part = "currency"
            value = _CURRENCIES[word]
        elif word in _SCALES:
            part = "per_scale" if divides else "scale"
            value = _SCALES[word][0]
        else:
            others |= {word} - {"per", *_FILLERS, *_PUNCTUATION}
            continue
        if parts.get(part) in ("units", "batteries") and value not in COUNTS and _is_cargo(word):
            del parts[part]  # batteries in tonnes are tonnes
        repeated = word in ("units", "batteries") and _is_cargo(parts.get(part))
        if part not in Unit._fields or (parts.setdefault(part, value) != value and not repeated):
            others.add(word)
    return Unit(**parts, other_words=frozenset(others))  # type: ignore[arg-type]


@cache
def own_unit(field: Field) -> Unit:
    """The unit of the field's numbers. Its other words are all that may be said of the field beside a unit."""
    own = unit_of_words(tuple(word for word in words_of(field.unit) if word not in ("l1", "l2", "l3")))
    words = frozenset(words_of(" ".join((field.unit, field.name, *field.aliases))))
    of_input = {"input"}.intersection(words_of(field.meaning))  # as in "cost (EUR per tonne of input)"
    return own._replace(other_words=words | of_input)


def joined(units: Iterable[Unit]) -> Unit | None:
    """All that several statements say of one number, or None if they disagree. A bare t or km rules out thousands."""
    parts: dict[str, str | int] = {}
    for unit in units:
        exact = {"scale": 1} if unit.measure and unit.measure != "units" else {}
        for part, value in (exact | unit.parts).items():
            if parts.setdefault(part, value) != value and value != "units":
                return None
    return Unit(**parts)  # type: ignore[arg-type]


def as_meant_for(unit: Unit, field: Field) -> Unit:
    """The unit as it applies to the field, where a bare `miles` beside a price per km means per mile."""
    part = f"per_{MEASURES[unit.measure].dimension}" if unit.measure else ""
    own = own_unit(field)
    if part in own.parts and part not in unit.parts and not (_is_cargo(own.measure) and _is_cargo(unit.measure)):
        return unit._replace(measure=None, **{part: unit.measure})  # type: ignore[arg-type]
    return unit


@lru_cache(maxsize=4096)
def conversion(unit: Unit, field: Field) -> Conversion | None:
    """None if numbers in the unit cannot be turned into the field's."""
    own = own_unit(field)
    stated = unit
    unit = as_meant_for(stated, field)
    if unit != stated and unit.scale not in (None, 1) and not unit.currency:  # a price for a kt is not one in thousands
        return None
    scalable = unit.scale in (None, 1) or field.holds in (Holds.AMOUNT, Holds.MONEY)
    if unit.other_words - own.other_words or not scalable or (unit.currency and field.holds is not Holds.MONEY):
        return None
    if is_weight_ratio(unit) and field.name == "yield":
        return Conversion(_ratio(str(unit.measure), unit.per_cargo) or Decimal(1))
    found = Conversion(Decimal(unit.scale or 1), currency=unit.currency)
    for part in ("measure", "per_cargo", "per_length", "per_time"):
        given = getattr(unit, part)
        wanted = getattr(own, part)
        by_row = wanted == "units" or (field.weighable and part == "measure")
        if given in (None, wanted, "units") or (part == "per_cargo" and not wanted and given in own.other_words):
            continue
        if by_row and given in (*COUNTS, "kg"):
            found = found._replace(cargo=given)
        elif by_row and part == "measure" and (ratio := _ratio(given, "t")):
            found = found._replace(factor=found.factor * ratio, cargo="t")
        elif part == "per_time" and given == "years" and (field.weighable or field.per_horizon):
            found = found._replace(per_year=True)
        elif (part != "per_cargo" or wanted == "t") and (ratio := _ratio(given, wanted)):
            found = found._replace(factor=found.factor * ratio if part == "measure" else found.factor / ratio)
        else:
            return None
    return found


def is_weight_ratio(unit: Unit) -> bool:
    """Whether the unit is one weight for another, such as kg/t, and says nothing else."""
    return bool(unit.measure and _ratio(unit.measure, unit.per_cargo) and not (unit.per_time or unit.per_length))


def _ratio(given: str, wanted: str | None) -> Decimal | None:
    """How many of the wanted measure make one of the given one."""
    if wanted is None or MEASURES[given].dimension != MEASURES[wanted].dimension:
        return None
    size = MEASURES[given].size
    wanted_size = MEASURES[wanted].size
    return Decimal(size) / Decimal(wanted_size) if size and wanted_size else None


def _is_cargo(word: object) -> bool:
    return word in MEASURES and MEASURES[str(word)].dimension == "cargo"

"""Numbers as people write them: 1,200.5, 1.200,5, $ 1 200, 30 %, 30.6°N."""

import re
from math import inf
from typing import NamedTuple

from ..names import keyword

_CURRENCIES = {
    "$": ("$", "US$", "USD", "CAD", "AUD"),
    "€": ("€", "EUR"),
    "£": ("£", "GBP"),
    "¥": ("¥", "CN¥", "元", "CNY", "RMB", "JPY"),
    "₹": ("₹", "INR"),
    "₩": ("₩", "KRW"),
    "R$": ("R$", "BRL"),
    "CHF": ("CHF",),
    "kr": ("KR", "SEK", "NOK", "DKK"),
    "zł": ("ZŁ", "PLN"),
}
CURRENCY_OF = {spelling: sign for sign, spellings in _CURRENCIES.items() for spelling in spellings}
UNLIMITED = "unlimited"
_UNLIMITED_WORDS = {UNLIMITED, "inf", "infinite", "infinity", "nolimit"}
_LONGEST = 400

_PLAIN_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–’\xa0\u2009\u202f\u3000￥￡", "--'    ¥£"
)
_CURRENCY = "|".join(re.escape(spelling) for spelling in sorted(CURRENCY_OF, key=len, reverse=True))
_SIMPLE = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,2}|\.[0-9]{4,30})?")
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) *(?P<before>{_CURRENCY})? *(?P<late_sign>-?)(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)"
    rf"(?:E(?P<exponent>[-+]?[0-9]{{1,4}}))? *(?:(?P<after>{_CURRENCY})|(?P<percent>%)|(?P<angle>°? ?[NSEW]|°))?"
)
_ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY}) *-|- *({_CURRENCY})")


def _grouped(decimal: str, groups: str) -> re.Pattern[str]:
    """Thousands in threes, or in the Indian way, with the same mark throughout."""
    whole = (
        rf"[0-9]*|[1-9][0-9]{{0,2}}(?P<mark>[{groups}])(?:(?:[0-9]{{3}}(?P=mark))*|(?:[0-9]{{2}}(?P=mark))+)[0-9]{{3}}"
    )
    return re.compile(rf"(?P<whole>{whole})(?:[{decimal}](?P<fraction>[0-9]*))?")


_WITH_POINT, _WITH_COMMA = _grouped(".", ",' "), _grouped(",", ".' ")


class Numeral(NamedTuple):
    """What the text means if the decimal mark is a point, and if it is a comma; None where it cannot be read so."""

    with_point: float | None
    with_comma: float | None
    currency: str | None = None
    percent: bool = False
    compass: str | None = None

    @property
    def ambiguous(self) -> bool:
        return None not in (self.with_point, self.with_comma) and self.with_point != self.with_comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that this number proves to be in use."""
        return "." if self.with_comma is None else "," if self.with_point is None else None


def read_numeral(text: str) -> Numeral | None:
    """None if the text is not a number. NaN is not one."""
    if simple := _SIMPLE.fullmatch(text):
        return Numeral(float(text), None if simple.group(1) else float(text))
    if len(text) > _LONGEST:
        return None
    text = text.translate(_PLAIN_FORMS).upper().strip()
    if text == "∞" or (keyword(text) in _UNLIMITED_WORDS and not text.startswith("-")):
        return Numeral(inf, inf)
    if zero := _ACCOUNTING_ZERO.fullmatch(text):
        return Numeral(0.0, 0.0, CURRENCY_OF[zero.group(1) or zero.group(2)])
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    found = _DRESSED.fullmatch(text)
    if not found or (found["sign"] and found["late_sign"]) or (found["before"] and found["after"]):
        return None
    compass = (found["angle"] or "").strip("° ") if found["angle"] else None
    sign = found["sign"] or found["late_sign"]
    if compass in ("S", "W"):
        if sign:
            return None
        sign = "-"
    # Shifting the exponent, unlike dividing by 100, makes 7 % the very same float as 0.07.
    exponent = int(found["exponent"] or 0) - (2 if found["percent"] else 0)
    point, comma = (_value(form, found["digits"], sign, exponent) for form in (_WITH_POINT, _WITH_COMMA))
    if found["exponent"] and point is not None and comma is not None:
        point, comma = (None, comma) if "," in found["digits"] else (point, None if "." in found["digits"] else comma)
    if point is None and comma is None:
        return None
    return Numeral(point, comma, CURRENCY_OF.get(found["before"] or found["after"]), bool(found["percent"]), compass)


def _value(form: re.Pattern[str], digits: str, sign: str, exponent: int) -> float | None:
    found = form.fullmatch(digits)
    if not found:
        return None
    whole = found["whole"].replace(found["mark"], "") if found["mark"] else found["whole"]
    return float(f"{sign}0{whole}.{found['fraction'] or 0}e{exponent}") + 0.0

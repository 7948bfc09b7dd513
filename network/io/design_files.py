"""Reading and writing design.json."""

import json
import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from ..arguments import checking_arguments
from ..case import Case, LaneKey
from ..checks.design_checks import find_misfits, lane_label
from ..design import PREMIUM_FIELDS, Design, OpenFacility
from ..errors import InputError
from ..limits import MAX_NESTING, MAX_ROWS, MAX_YEARS
from ..names import FLAGS, Names, keyword
from ..schema.findings import Finding, Findings, shown, some_names
from ..schema.numerals import read_numeral
from ..wording import counted
from .atomic import write_text
from .sheets.sheet import is_note
from .sheets.text import read_text

_NEWEST_FORMAT = 3
_DESIGN_KEYS = ("format", "facilities", "lanes", *PREMIUM_FIELDS)
_SITE_KEYS = ("facility", "fortified", "backup")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_MOST_VALUES = 8 * MAX_ROWS


def design_to_dict(design: Design) -> dict[str, Any]:
    """The design is given the oldest format that can hold it, so that earlier releases read what they can."""
    if design.years:
        years = {str(year): _period_to_dict(each) for year, each in design.years}
        return {"format": max(2, *(_oldest_format(each) for _, each in design.years)), "years": years}
    return {"format": _oldest_format(design), **_period_to_dict(design)}


def _oldest_format(design: Design) -> int:
    if design.collection_bonus or design.collection_quota:
        return 3
    return 2 if design.collection_premium else 1


def _period_to_dict(design: Design) -> dict[str, Any]:
    sites = [{"facility": s.name, "fortified": bool(s.fortified), "backup": float(s.backup)} for s in design.facilities]
    premium = {name: float(amount) for name in PREMIUM_FIELDS if (amount := getattr(design, name))}
    return {"facilities": sites, "lanes": [lane._asdict() for lane in design.lanes], **premium}


def design_from_dict(stored: Any) -> Design:
    """Checks the form, but not the fit to any case."""
    findings = Findings()
    design = _design(stored, "supply", findings)
    findings.raise_errors("The design")
    return _settled(design)


@checking_arguments
def read_design(path: str | Path, case: Case) -> Design:
    """Reads a design.json. Raises InputError with everything in it that is malformed or does not fit the case."""
    path = Path(path).expanduser()
    findings = Findings()
    design = _in_the_names_of(case, _design(_parse(read_text(path), path, findings), case.chain.unit, findings))
    if design.facilities or design.lanes or not findings.errors:
        find_misfits(case, design, findings)
    findings.raise_errors(f"{path}: as a design for the case '{shown(case.name)}', it")
    idle: dict[str, None] = {}
    for each in dict(design.years).values() or [design]:
        places = {*case.zone_index, *(site.name for site in each.facilities)}
        idle |= dict.fromkeys(lane_label(key) for key in each.lanes if not {key.origin, key.destination} <= places)
    if idle:
        logging.getLogger(__name__).warning(
            f"{path}: the design pays for {counted(len(idle), 'lane')} at sites that it does not open, "
            f"where nothing can be carried: {some_names(idle, 3)}."
        )
    return _settled(design)


@checking_arguments
def write_design(design: Design, path: str | Path) -> None:
    """Writes a design as JSON, in place of any file at `path`."""
    try:
        text = json.dumps(design_to_dict(design), indent=1, ensure_ascii=False, allow_nan=False)
    except ValueError:
        raise InputError(
            f"{path}: not written, since a backup or a premium in the design is not a finite number."
        ) from None
    try:
        write_text(Path(path).expanduser(), text + "\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None


def _parse(text: str, path: Path, findings: Findings) -> Any:
    if not text.strip():
        raise InputError(f"{path}: is empty, and so not a design.")
    if sum(map(text.count, ",[{")) > _MOST_VALUES:
        raise InputError(f"{path}: has more values than the limit of {_MOST_VALUES:,} for a design.")
    brackets = re.finditer(r"[\[\]{}]", _STRING.sub("", text, _MOST_VALUES))
    if any(depth > MAX_NESTING for depth in accumulate(1 if mark.group() in "[{" else -1 for mark in brackets)):
        raise InputError(f"{path}: is nested deeper than the limit of {MAX_NESTING} levels.")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        kept: dict[str, Any] = {}
        for key, value in pairs:
            if key in kept:
                findings.error(Finding("is given twice in one object.", "Remove the duplicate.", value=shown(key)))
            kept[key] = value
        return kept

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        near = shown(text[max(error.pos - 25, 0) : error.pos + 15].replace("\r", "").replace("\n", " ").strip())
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: is not valid JSON near '{near}' ({error.msg}). JSON "
            "takes straight double quotes, true and false in small letters, no comments and no comma after a last item."
        ) from None
    except ValueError:
        raise InputError(f"{path}: holds a number with thousands of digits.") from None


def _design(stored: Any, unit: str, findings: Findings) -> Design:
    """`unit` is what an error calls an amount of supply."""
    version = next((v for k, v in stored.items() if keyword(k) == "format"), 1) if isinstance(stored, dict) else 1
    if shown(version) not in map(str, range(1, _NEWEST_FORMAT + 1)):
        if isinstance(version, int | float) and version > _NEWEST_FORMAT:
            cause, fix = f"is newer than format {_NEWEST_FORMAT}, which this evbnet reads.", "Upgrade evbnet."
        else:
            cause, fix = "is not a known format.", f"Write a whole number from 1 to {_NEWEST_FORMAT}."
        findings.error(Finding(cause, fix, None, None, "format", shown(version)))
        return Design()
    if not (isinstance(stored, dict) and "years" in map(keyword, stored)):
        return _period(stored, "", unit, findings)
    years = _entries(stored, ("format", "years"), (), "top level", findings)["years"]
    if not (isinstance(years, dict) and 0 < len(years) <= MAX_YEARS):
        cause = f"is not an object of 1 to {MAX_YEARS} years."
        fix = 'Write {"2030": {"facilities": [...], "lanes": [...]}}.'
        findings.error(Finding(cause, fix, "years", value=shown(years)))
        return Design()
    designs = {}
    for year, period in years.items():
        if re.fullmatch("[1-9][0-9]{0,3}", str(year)):
            designs[int(year)] = _period(period, f"year {year}, ", unit, findings)
        elif not is_note(str(year)):
            findings.error(Finding("is not a year.", 'Write it as in "2030".', "years", value=shown(year)))
    if not designs:
        findings.error(Finding("holds no year.", file="years"))
    # Unlike `over_years`, this keeps a single year, so that it can be checked against the case's.
    return replace(designs[max(designs)], years=tuple(sorted(designs.items()))) if designs else Design()


def _period(stored: Any, year: str, unit: str, findings: Findings) -> Design:
    place = year.rstrip(", ") or "top level"
    parts = _entries(stored, _DESIGN_KEYS, ("facilities", "lanes"), place, findings)
    sites = (
        _site(item, at, findings) for at, item in _items(parts.get("facilities", []), f"{year}facilities", findings)
    )
    lanes = (_lane(item, at, findings) for at, item in _items(parts.get("lanes", []), f"{year}lanes", findings))
    units = PREMIUM_FIELDS | {"collection_quota": unit}
    premium: dict[str, Any] = {key: _amount(parts, key, units[key], place, findings) for key in units}
    return Design(tuple(filter(None, sites)), tuple(filter(None, lanes)), **premium)


def _settled(design: Design) -> Design:
    return Design.over_years(dict(design.years)) if design.years else design


def _entries(
    stored: Any, keys: tuple[str, ...], needed: tuple[str, ...], place: str, findings: Findings
) -> dict[str, Any]:
    if not isinstance(stored, dict):
        findings.error(
            Finding("is not an object.", f"Write {{...}} with the keys {', '.join(keys)}.", place, value=shown(stored))
        )
        return {}
    entries = {}
    for written, value in stored.items():
        key = next((key for key in keys if keyword(key) == keyword(written)), "")
        if key in entries:
            findings.error(Finding("is given twice.", "Remove the duplicate.", place, value=shown(written)))
        elif key in keys:
            entries[key] = value
        elif not is_note(written):
            findings.error(Finding("is not a known key.", findings.nearest(written, keys), place, value=shown(written)))
    for key in needed:
        if key not in entries:
            findings.error(Finding(f"The key '{key}' is missing.", "", place))
    return entries


def _items(items: Any, key: str, findings: Findings) -> Iterator[tuple[str, Any]]:
    if not isinstance(items, list):
        findings.error(Finding("is not a list.", "Write [...], or [] for none.", key, value=shown(items)))
    elif len(items) > MAX_ROWS:
        findings.error(Finding(f"has more than the limit of {MAX_ROWS:,} items.", file=key))
    else:
        yield from ((f"{key}, item {i}", item) for i, item in enumerate(items, start=1))


def _site(item: Any, place: str, findings: Findings) -> OpenFacility | None:
    entries = _entries(
        {"facility": item} if isinstance(item, str) else item, _SITE_KEYS, ("facility",), place, findings
    )
    name = _name(entries, "facility", place, findings)
    flag = entries.get("fortified")
    fortified = FLAGS.get(shown(flag).strip().casefold())
    if fortified is None:
        findings.error(Finding("is neither true nor false.", "", place, None, "fortified", shown(flag)))
    backup = _amount(entries, "backup", "capacity", place, findings)
    return None if name is None else OpenFacility(name, bool(fortified), backup)


def _amount(entries: dict[str, Any], key: str, of: str, place: str, findings: Findings) -> float:
    value = entries.get(key)
    if isinstance(value, float):
        return value + 0.0
    numeral = read_numeral("0" if value is None else value if isinstance(value, str) else repr(value))
    if numeral and not (numeral.ambiguous or numeral.currency or numeral.percent or numeral.compass is not None):
        return numeral.with_point or numeral.with_comma or 0.0
    cause = "is ambiguous." if numeral and numeral.ambiguous else f"is not an amount of {of}."
    findings.error(Finding(cause, "Write a plain number, without quotes.", place, None, key, shown(value)))
    return 0.0


def _lane(item: Any, place: str, findings: Findings) -> LaneKey | None:
    keys = LaneKey._fields
    spelt_out = dict(zip(keys, item, strict=True)) if isinstance(item, list) and len(item) == len(keys) else item
    entries = _entries(spelt_out, keys, keys, place, findings)
    names = [name for key in keys if (name := _name(entries, key, place, findings)) is not None]
    return LaneKey(*names) if len(names) == len(keys) else None


def _name(entries: dict[str, Any], key: str, place: str, findings: Findings) -> str | None:
    value = entries.get(key)
    if type(value) in (str, int):
        return str(value).strip()
    if key in entries:
        findings.error(Finding("is not a name.", "Write it in double quotes.", place, None, key, shown(value)))
    return None


def _in_the_names_of(case: Case, design: Design) -> Design:
    places = Names([*case.zone_index, *case.facility_index])
    sites, carriers = Names(case.facility_index), Names(lane.carrier for lane in case.lanes)

    def respelt(design: Design) -> Design:
        return replace(
            design,
            facilities=tuple(replace(site, name=sites.find(site.name) or site.name) for site in design.facilities),
            lanes=tuple(
                LaneKey(places.find(origin) or origin, sites.find(end) or end, carriers.find(carrier) or carrier)
                for origin, end, carrier in design.lanes
            ),
            years=tuple((year, respelt(each)) for year, each in design.years),
        )

    return respelt(design)

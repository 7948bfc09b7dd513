"""Writing and reading back is the identity, and a damaged file is read or refused."""

import random
import shutil
import zipfile
from dataclasses import replace
from math import inf

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from known import FIXTURES, THOROUGH

from evbnet.data import bundled_cases
from evbnet.network import (
    Case,
    Chemistry,
    Design,
    Facility,
    InputError,
    Kind,
    Lane,
    OpenFacility,
    Risk,
    Settings,
    Status,
    Supply,
    Zone,
    check_case,
    read_case,
    read_design,
    write_case,
    write_design,
    write_template,
)
from evbnet.network.names import folded
from evbnet.network.paper_chain import LEG_BETWEEN

AWKWARD = ["=1+1", "'=1+1", "'", "-5", "@a", "007", "NA", "南昌", "1,200", '="1"', '"', "#N/A", "# a", "_x0041_", "a;b"]
AWKWARD += ["zone", "origin", "TRUE", "1e5", "<b>&amp;", "sep=;", "x005F_", "_x005F_", "a  b", "A", "a"]
letters = st.characters(categories=["L", "N", "P", "S", "Zs"])
names = st.sampled_from(AWKWARD) | st.text(letters, min_size=1, max_size=6).map(str.strip).filter(bool)
amounts = st.floats(0, 1e6) | st.sampled_from([0.0, 1.2, 17.875, 1200.0, 0.1 + 0.2, 1e-7, 5e-324])
capacities = amounts | st.sampled_from([inf, 1e12])
shares = st.floats(0, 1)


@st.composite
def cases(draw):
    called = draw(st.lists(names, min_size=1, max_size=7, unique=True))
    split = draw(st.integers(1, len(called)))

    def place():
        point = draw(st.just((None, None)) | st.tuples(st.floats(-90, 90), st.floats(-180, 180)))
        return *point, draw(st.none() | names)

    zones = [Zone(name, draw(amounts), *place()) for name in called[:split]]
    terms = st.tuples(
        *(st.sampled_from(Kind), capacities, amounts, st.none() | amounts, amounts, capacities, shares),
        *(amounts, amounts, amounts, amounts, amounts, st.sampled_from(Status), st.floats(0.5, 400)),
    )
    sites = [Facility(name, *draw(terms), *place()) for name in called[split:]]
    kinds = dict.fromkeys(called) | {site.name: site.kind for site in sites}
    lanes = [
        Lane(origin, end, carrier, *draw(st.tuples(capacities, amounts, amounts, st.floats(0, 50))))
        for origin in called
        for end in called
        if (kinds[origin], kinds[end]) in LEG_BETWEEN
        for carrier in draw(st.lists(names, max_size=2, unique=True))
    ]
    l1, l2 = draw(st.floats(0, 0.5)), draw(st.floats(0, 0.5))
    rest = st.tuples(
        amounts, amounts, amounts, shares, shares, amounts, st.none() | amounts, *[st.integers(1, 999)] * 4
    )
    chosen = Settings(draw(st.floats(1, 100)), draw(st.floats(0.1, 9)), l1, l2, 1 - l1 - l2, *draw(rest), draw(shares))
    case = Case(tuple(zones), tuple(sites), tuple(lanes), chosen)
    return draw(extended(case)) if draw(st.booleans()) else case


@st.composite
def extended(draw, case):
    """With what came in format 2."""
    kinds = draw(st.lists(names.filter(lambda name: not {";", "；"} & set(name)), max_size=2, unique_by=folded))
    returns = [
        Supply(zone.name, draw(st.floats(0, 1e5)), year, kind)
        for year in draw(st.sampled_from([[None], [2030], [2030, 2031]]))
        for zone in case.zones
        for kind in kinds or [None]
    ]
    chemistries = [Chemistry(kind, penalty=draw(st.none() | amounts)) for kind in kinds if len(returns) % 3]
    sites = [
        replace(site, annual_cost=draw(amounts), site=site.name if i == 0 else None, accepts=tuple(kinds[: i * 2]))
        for i, site in enumerate(case.facilities)
    ]
    surge = {"kind": "supply_surge", "target": case.zones[0].name, "group": draw(st.none() | names)}
    risks = [
        Risk(name=name, probability=draw(st.floats(0, 0.5)), factor=draw(st.floats(0, 9)), **surge)
        for name in draw(st.lists(names, max_size=2, unique_by=folded))
    ]
    case = case.with_settings(currency=draw(st.none() | names), min_recycled=draw(st.none() | shares))
    return replace(case, facilities=sites, returns=returns, chemistries=chemistries, risks=risks)


def awkward_case():
    site = Facility("C", Kind.COLLECTION, 1, 1)
    lanes = tuple(Lane(name, "C", name, 1, 1, 1) for name in AWKWARD)
    return Case(tuple(Zone(name, 1, region=name) for name in AWKWARD), (site,), lanes, read_case("line").settings)


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
@settings(
    max_examples=40 if THOROUGH else 12,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(case=cases())
@example(case=awkward_case())
@example(case=read_case(FIXTURES / "format-2" / "case"))
def test_writing_and_reading_back_is_the_identity(case, name, tmp_path):
    write_case(case, tmp_path / name, overwrite=True)
    back = read_case(tmp_path / name)
    assert (back, back.fingerprint) == (case, case.fingerprint)
    sites = [OpenFacility(s.name, s.fortify_cost is not None, min(s.backup_max, 1 / 3)) for s in case.facilities]
    usable = [site.name for site in case.facilities if site.status is not Status.CLOSED and not site.first_year]
    design = Design(tuple(site for site in sites if site.name in usable), tuple(case.lane_index))
    write_design(design, tmp_path / "design.json")
    assert read_design(tmp_path / "design.json", case) == design


def damage(data, rng):
    at, length = rng.randrange(len(data)), rng.choice([1, 1, 2, 8, 60])
    junk = rng.choice([b"", b'"', b",", b"\n", b"\0", b"-", b"e99", b"9" * 5000, b"[", b"null", rng.randbytes(length)])
    return rng.choice([data[:at], data[:at] + junk + data[at:], data[:at] + junk + data[at + length :]])


def read_or_refused(source):
    check = check_case(source)
    assert (check.case is None) == bool(check.errors)
    assert check.summary()
    return check.case is not None


@pytest.mark.parametrize("source", [bundled_cases()["example"], FIXTURES / "format-2" / "case"], ids=["1", "2"])
def test_a_damaged_csv_file_is_read_or_refused(source, tmp_path):
    rng, outcomes = random.Random(1), set()
    files = sorted(shutil.copytree(source, tmp_path, dirs_exist_ok=True).iterdir())
    for _ in range(300 if THOROUGH else 70):
        file = rng.choice(files)
        sound = file.read_bytes()
        file.write_bytes(damage(sound, rng))
        outcomes.add(read_or_refused(tmp_path))
        file.write_bytes(sound)
    assert outcomes == {True, False}


def test_a_damaged_workbook_is_read_or_refused(tmp_path):
    rng, outcomes, path = random.Random(2), set(), write_template(tmp_path / "case.xlsx")
    sound = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(50 if THOROUGH else 12):
        path.write_bytes(damage(sound, rng))
        outcomes.add(read_or_refused(path))
        hit = rng.choice(list(parts))
        with zipfile.ZipFile(path, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, damage(part, rng) if name == hit else part)
        outcomes.add(read_or_refused(path))
    assert outcomes == {True, False}


def test_a_damaged_design_is_read_or_refused(tmp_path):
    rng, outcomes, case = random.Random(3), set(), read_case("tiny")
    sound = (FIXTURES / "designs" / "tiny-0.json").read_bytes()
    for _ in range(500):
        (tmp_path / "design.json").write_bytes(damage(sound, rng))
        try:
            outcomes.add(type(read_design(tmp_path / "design.json", case)))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Design, InputError}


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_case_is_replaced_only_on_request_and_then_whole(name, tmp_path):
    write_template(tmp_path / name)
    with pytest.raises(InputError, match="already exists"):
        write_case(read_case("line"), tmp_path / name)
    assert read_case(tmp_path / name) == read_case("example")
    write_case(read_case("line"), tmp_path / name, overwrite=True)
    assert read_case(tmp_path / name) == read_case("line")


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_write_that_fails_leaves_the_old_case_and_no_draft(name, tmp_path, monkeypatch):
    write_case(read_case("line"), tmp_path / name)
    before = sorted(tmp_path.rglob("*"))

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", full_disk)
    for target in (name, f"new-{name}"):
        with pytest.raises(InputError, match="No space left"):
            write_case(read_case("tiny"), tmp_path / target, overwrite=True)
    assert sorted(tmp_path.rglob("*")) == before
    assert read_case(tmp_path / name) == read_case("line")

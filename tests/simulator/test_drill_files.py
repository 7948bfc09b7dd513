import random

import pytest
from known import FIXTURES

from evbnet.network import InputError
from evbnet.simulator import Drill, Event, read_drill

STORED = FIXTURES / "format-1" / "drill.toml"
OUTAGE = '[[event]]\nkind = "facility_outage"\ntarget = "南昌"\nstart_day = 100\ndays = 14\n'
NANCHANG = (Event(kind="facility_outage", target="南昌", start_day=100, days=14),)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return read_drill(tmp_path / "mine.toml")

    return read


def test_a_stored_drill_opens_whole():
    events = [
        Event(kind="facility_outage", target="C-Wuhan", start_day=10, days=5, severity=0.5, breach=True),
        Event(kind="carrier_outage", target="Rail", start_day=20, days=6),
        Event(kind="lane_outage", target="Wuhan -> C-Wuhan", carrier="Local", start_day=30, days=7),
        Event(kind="regional_outage", target="West-Hubei", start_day=40, days=8),
        Event(kind="regional_outage", latitude=28.7, longitude=115.9, radius_km=120.5, start_day=50, days=9),
        Event(kind="supply_surge", target="Wuhan", factor=2.5, start_day=60, days=10),
    ]
    days = {"dispatch_days": 2, "max_wait_days": 21, "detection_days": 3}
    expected = Drill(events, name="every key", policy="cheapest", realism=["whole-packs", "hazards"], **days)
    assert read_drill(STORED) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_any_encoding_and_line_ending_gives_the_same_drill(read, encoding):
    assert read(OUTAGE.replace("\n", "\r\n"), encoding) == Drill(NANCHANG, name="mine")


def test_any_letter_case_gives_the_same_drill(read):
    text = 'POLICY = "Fixed"\n[[Event]]\nKind = "Facility Outage"\nTarget = "南昌"\nStart-Day = 100\nDAYS = 14.0\n'
    assert read(text + "Breach = False\n" + OUTAGE) == Drill(NANCHANG * 2, name="mine", policy="fixed")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OUTAGE + "severty = 0.5", "event 1: unknown key 'severty'. The nearest is 'severity'"),
        ("dispach_days = 1\n" + OUTAGE, "unknown key 'dispach_days'. The nearest is 'dispatch_days'"),
        (OUTAGE + "dispatch_days = 1", "belongs above the first"),
        ("severity = 0.5\n" + OUTAGE, "belongs under an"),
        (OUTAGE + OUTAGE.replace("facility_", "facilty_"), "event 2: .* The nearest is 'facility_outage'"),
        (OUTAGE + "severity = 50", "severity is 50; it must be a number from 0 to 1"),
        (OUTAGE + "severity = nan", "severity is nan"),
        (OUTAGE + "factor = 2", "factor does not apply to a facility_outage"),
        (OUTAGE + 'breach = "no"', "must be true or false"),
        (OUTAGE + "DAYS = 3", "days is given twice"),
        (OUTAGE.replace("14", "0"), "days is 0"),
        (OUTAGE.replace("14", "1.5"), "days is 1.5; it must be a whole number"),
        (OUTAGE.replace("100", "-1"), "start_day is -1"),
        (OUTAGE.replace("100", "2026-01-01"), "start_day is datetime"),
        (OUTAGE.replace('"南昌"', "7"), "one name, in quotes"),
        (OUTAGE.replace('"南昌"', "C1"), "not valid TOML.*line 3"),
        (OUTAGE.replace("days = 14", ""), "has no days"),
        (OUTAGE.replace('target = "南昌"', ""), "needs a target"),
        (OUTAGE.replace("facility_outage", "supply_surge"), "needs a factor"),
        (OUTAGE.replace("facility", "regional") + "radius_km = 5", "either a target region, or latitude"),
        ('policy = "cheap"\n' + OUTAGE, "nearest is 'cheapest'"),
        ('realism = ["hazard"]\n' + OUTAGE, "nearest is 'hazards'"),
        ("dispatch_days = 0\n" + OUTAGE, "dispatch_days is 0"),
        ("format = 2\nnew_key = 1\n" + OUTAGE, "has format 2.*Upgrade evbnet"),
        ("", "has no event"),
        ("event = 3", "is not a table"),
        (OUTAGE * 1001, "the limit is 1,000"),
        ("a = " + "[\n" * 5000, "nested too deeply"),
        ("a" + ".a" * 100_000 + " = 1", "too long"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_faulty_drill_is_refused_with_its_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=rf"mine\.toml: .*{message}"):
        read(text)


def test_a_missing_drill_names_the_nearest_bundled_one(tmp_path):
    with pytest.raises(InputError, match="The nearest is 'outage-14'"):
        read_drill("outage14")
    with pytest.raises(InputError, match="no such file"):
        read_drill(tmp_path / "none.toml")


def test_a_damaged_drill_is_read_or_refused(read):
    rng, refused = random.Random(0), 0
    values = ["[]", "{}", "[[1]]", "{a=1}", "true", "inf", "-1", '""', "1e400", "9" * 400, "12:00:00", '["x"]']
    lines = STORED.read_text().splitlines()
    for _ in range(400):
        damaged, at = lines.copy(), rng.randrange(len(lines))
        damaged[at] = rng.choice([f"{lines[at].split('=')[0]}= {rng.choice(values)}", rng.choice(lines), ""])
        try:
            read("\n".join(damaged))
        except InputError:
            refused += 1
    assert 100 < refused < 400

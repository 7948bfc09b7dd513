import json
from dataclasses import replace

import pytest

from evbnet.network import Design, InputError, OpenFacility, Status, read_case, read_design
from evbnet.network.checks.design_checks import check_design

TINY = read_case("tiny")
LANE = {"origin": "Z1", "destination": "C1", "carrier": "3PL-2"}


def read(tmp_path, stored, case=TINY, encoding="utf-8"):
    text = stored if isinstance(stored, str) else json.dumps(stored, ensure_ascii=False)
    (tmp_path / "today.json").write_bytes(text.encode(encoding))
    return read_design(tmp_path / "today.json", case)


def sites(*facilities):
    return {"facilities": list(facilities), "lanes": []}


def lanes(*listed):
    return {"facilities": ["C1"], "lanes": list(listed)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_a_design_may_be_written_by_hand(encoding, tmp_path):
    stored = {
        "Notes": "今天的网络",
        "Facilities": [
            {"Facility": "c1 ", "FORTIFIED": "Yes", "backup": "120,5"},
            "r1",
            {"facility": "W1", "backup": 3},
        ],
        "Lanes": [{"Origin": "z1", "Destination": "c1", "Carrier": "3pl-2"}, ["C1", "R1", "3PL-1"]],
    }
    opened = OpenFacility("C1", True, 120.5), OpenFacility("R1"), OpenFacility("W1", backup=3)
    assert read(tmp_path, stored, encoding=encoding) == Design(opened, (("Z1", "C1", "3PL-2"), ("C1", "R1", "3PL-1")))


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        (sites("C11"), "'C11' is not a facility of the case. The nearest is 'C1'"),
        (sites("C1", "c1"), "'C1' is listed 2 times"),
        (sites({"facility": "C1", "backup": 234.01}), "above its backup_max of 234"),
        (sites({"facility": "C1", "backup": -1}), "negative backup"),
        (sites({"facility": "C1", "backup": float("nan")}), "backup of nan"),
        (sites({"facility": "C1", "backup": True}), "item 1, backup: 'True' is not an amount"),
        (sites({"facility": "C1", "backup": "1,200"}), "is ambiguous"),
        (sites({"facility": "C1", "fortified": "maybe"}), "neither true nor false"),
        (sites({"facility": "C1", "fortifed": True}), "'fortifed' is not a known key. The nearest is 'fortified'"),
        (sites({"facility": None}), "is not a name"),
        (sites(5), "is not an object"),
        (lanes(LANE, LANE), "is listed 2 times"),
        (lanes(LANE | {"carrier": "3PL-22"}), "The nearest is '3PL-2'"),
        (lanes(LANE | {"origin": "Z11"}), "No place is called 'Z11'. The nearest is 'Z1'"),
        (lanes(["R1", "C1", "3PL-1"]), "Swap origin and destination"),
        (lanes({"origin": "Z1", "destination": "C1"}), "lanes, item 1: The key 'carrier' is missing"),
        ({"facilities": []}, "The key 'lanes' is missing"),
        ({"facilities": {}, "lanes": []}, "is not a list"),
        ({"format": 4, "sites": []}, "1 problem:\n  format: '4' is newer than format 3"),
        ('{"facilities": [], "lanes": [], "lanes": []}', "'lanes' is given twice"),
        ('{"facilities": [],\n "lanes": [}', "line 2, column 12: is not valid JSON"),
        ("[]", "is not an object"),
        ("", "is empty"),
    ],
)
def test_a_faulty_design_is_refused_with_its_file_and_cause(stored, words, tmp_path):
    with pytest.raises(InputError, match=words) as refusal:
        read(tmp_path, stored)
    assert "today.json" in str(refusal.value)


def test_every_misfit_is_listed_at_once():
    c1, c2, c3, *rest = TINY.facilities
    changed = replace(c1, status=Status.CLOSED), replace(c2, status=Status.EXISTING), replace(c3, fortify_cost=None)
    with pytest.raises(InputError, match="3 problems") as refusal:
        check_design(
            replace(TINY, facilities=(*changed, *rest)), Design((OpenFacility("C1"), OpenFacility("C3", True)))
        )
    for words in ("'C1' has the status closed", "'C2' has the status existing", "'C3' is fortified, but has no"):
        assert words in str(refusal.value)


def test_rounding_in_backup_and_spending_over_the_budget_are_no_faults(tmp_path):
    stored = sites({"facility": "C1", "fortified": True, "backup": 234 * (1 + 1e-10)})
    assert read(tmp_path, stored, TINY.with_settings(budget=0)).facilities[0].fortified


def test_a_lane_to_a_site_that_is_not_open_is_kept_and_told(tmp_path, caplog):
    assert len(read(tmp_path, {"facilities": ["C2"], "lanes": [LANE]}).lanes) == 1
    assert "pays for 1 lane at sites that it does not open" in caplog.text


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.json: there is no such file"):
        read_design(tmp_path / "none.json", TINY)


def over_years(*years):
    periods = {str(2027 + i): {"facilities": sites, "lanes": []} for i, sites in enumerate(years)}
    return {"format": 2, "years": periods}


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        (over_years(["C1"], ["C1"], []), "year 2029, facilities: 'C1' is open the year before and closed in this one"),
        (over_years([{"facility": "C2", "fortified": True}], ["C2"], ["C2"]), "year 2028.* a fortified site stays so"),
        (over_years(["C3"], ["C3"], ["C3"]), "year 2027, facilities: 'C3' .* before its first_year of 2028"),
        ({"facilities": ["C3"], "lanes": []}, "'C3' is open in 2027, before its first_year"),
        (over_years([], [], ["R1", "R3"]), "year 2029.* are alternatives for the site 'Plant'"),
        (over_years(["C1"], ["C1"]), "covers 2027 and 2028, but the case covers 2027 to 2029. Add 2029"),
        (over_years([], [], ["C9"]), "year 2029, facilities: 'C9' is not a facility"),
        ({"years": {"soon": {}}}, "'soon' is not a year"),
    ],
)
def test_a_design_over_years_has_to_fit_each_year_and_the_one_before(stored, words, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=words):
        read_design(tmp_path / "plan.json", read_case("tiny-years"))


def test_a_design_that_misses_a_year_is_refused_even_if_it_builds_nothing(tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(over_years([], [])))
    with pytest.raises(InputError, match="Add 2029"):
        read_design(tmp_path / "plan.json", read_case("tiny-years"))

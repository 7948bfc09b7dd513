import json
import shutil
import subprocess
from dataclasses import make_dataclass, replace

import pytest
from commands import COMMAND, FORTIFIABLE, LINE, assert_same_tables, command, started, wait_until
from known import ROOT

from evbnet.experiments import compare
from evbnet.experiments.execution import store
from evbnet.experiments.execution.workers import code_fingerprint
from evbnet.network import InputError, write_case
from evbnet.network.io.atomic import DRAFT_PREFIX
from evbnet.report import saving
from evbnet.simulator import Drill, Event


def small(folder, case=LINE, **options):
    return compare(case, **{"budgets": [0], "replications": 20, "workers": 1, "folder": folder} | options)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    small(folder := tmp_path_factory.mktemp("finished"))
    return folder


def records(folder):
    return sorted(folder.glob("cells/[0-9a-f]*.json"))


def test_a_study_that_is_killed_and_restarted_gives_the_same_results(tmp_path, tmp_path_factory, capfd, monkeypatch):
    write_case(FORTIFIABLE, source := tmp_path_factory.mktemp("input") / "line")
    monkeypatch.setattr(saving, "_draw_report", lambda *_: {})
    grid = {"budgets": [0, 20_000, 30_000], "penalties": [9000, 15_000], "replications": 20}
    line = ["compare", source, "--workers", 1, "--json", "--out", tmp_path]
    for name, value in grid.items():
        line += [f"--{name}", str(value).strip("[]")]
    with started([*COMMAND, *line], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        wait_until(lambda: len(records(tmp_path)) >= 3)
    assert not (tmp_path / "comparison.csv").exists()
    kept = {path: (path.stat().st_mtime_ns, json.loads(path.read_text())) for path in records(tmp_path)}
    (tmp_path / "cells" / f"{DRAFT_PREFIX}cut.json").write_text('{"format": 1, "outc')  # a kill in mid-write

    restarted = command(capfd, *line)

    assert restarted.json == compare(FORTIFIABLE, **grid, workers=1).to_dict()
    assert {path: (path.stat().st_mtime_ns, json.loads(path.read_text())) for path in kept} == kept
    assert f"Went on from {len(kept)} finished" in restarted.err
    assert not list(tmp_path.rglob(f"{DRAFT_PREFIX}*"))


def test_a_finished_study_does_no_work_again(tmp_path, monkeypatch):
    first = small(tmp_path)
    monkeypatch.setattr(store.Store, "write", None)
    again = small(tmp_path)
    assert (first.resumed, again.resumed) == (0, 2)
    assert_same_tables(first, again)


@pytest.mark.parametrize(
    ("change", "reused"),
    [
        ({"case": replace(LINE, zones=(replace(LINE.zones[0], batteries=3000),))}, 0),
        ({"case": LINE.with_settings(share_l1=0.5, share_l2=0.3)}, 0),
        ({"penalties": [12_345]}, 0),
        ({"seed": 1}, 0),
        # The same design comes out, so its simulation still stands.
        ({"gap": 0.001}, 1),
        ({"method": "extensive"}, 1),
        ({"time_limit": 500}, 1),
        # And here the solve does.
        ({"replications": 21}, 1),
        ({"realism": "whole-packs"}, 1),
        ({"policy": "fixed"}, 1),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else None,
)
def test_nothing_is_reused_that_a_change_could_affect(finished, tmp_path, change, reused):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    changed = small(tmp_path, **change)
    assert changed.resumed == reused
    assert_same_tables(changed, small(None, **change))


def test_an_edited_drill_is_run_again(tmp_path):
    def peak(days):
        drill = Drill([Event(kind="facility_outage", target="C1", start_day=100, days=days)], dispatch_days=1)
        return small(tmp_path, drills=[drill]).tables()["drills"].peak_backlog.item()

    assert [peak(14), peak(20), peak(14)] == pytest.approx([140, 200, 140])
    assert len(records(tmp_path)) == 4  # the solve, the simulation and two drills


@pytest.mark.parametrize("base", [object, tuple, make_dataclass("Settings", [])])
def test_a_policy_of_ones_own_is_never_reused(tmp_path, base):
    class Idle(base):
        def plan(self, view):
            return {}

    small(tmp_path, policy=Idle())
    assert small(tmp_path, policy=Idle()).resumed == 1


def test_the_fingerprint_follows_the_code_that_computes(tmp_path):
    for folder in ("network", "optimizer", "simulator", "experiments"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    assert code_fingerprint(tmp_path) == store.CODE
    edited = tmp_path / "optimizer" / "model" / "statement.py"
    edited.write_bytes(edited.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))  # as on Windows
    assert code_fingerprint(tmp_path) == store.CODE
    edited.write_bytes(edited.read_bytes().replace(b"<=", b">=", 1))
    assert code_fingerprint(tmp_path) != store.CODE


def test_other_code_reuses_nothing(tmp_path, monkeypatch):
    small(tmp_path)
    monkeypatch.setattr(store, "CODE", "other")
    assert small(tmp_path).resumed == 0


@pytest.mark.parametrize("damage", [lambda t: t[:50], lambda t: "[]", lambda t: t.replace("2074", "1074")])
def test_a_damaged_record_is_done_again(tmp_path, damage):
    first = small(tmp_path)
    solved = next(path for path in records(tmp_path) if "lower_bound" in path.read_text())
    solved.write_text(damage(solved.read_text()))
    again = small(tmp_path)
    assert again.resumed == 1
    assert_same_tables(first, again)


def test_a_record_from_a_newer_version_is_refused(tmp_path):
    small(tmp_path)
    records(tmp_path)[0].write_text('{"format": 2}')
    with pytest.raises(InputError, match="newer evbnet"):
        small(tmp_path)


def test_a_folder_that_holds_something_else_is_refused_untouched(tmp_path):
    (tmp_path / "comparison.csv").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        small(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"comparison.csv": "mine"}

"""A design that has been found outlives Ctrl-C and a full disk, and the command says where it is."""

import errno
import os
import re
import signal
import sys
import tempfile
from pathlib import Path

import pytest
from commands import LINE, LINE_DESIGN, TINY_DESIGN, command

from evbnet.experiments import Comparison, Tuning, load
from evbnet.experiments.comparison.simulating import Simulate
from evbnet.network import read_design
from evbnet.optimizer import Evaluation, Solution
from evbnet.report import saving

BEST = read_design(LINE_DESIGN, LINE)
SHORT = ["--replications", 2, "--workers", 1]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(saving, "_draw_report", lambda *_: {"report.html": b"page", "figures/network.png": b"map"})


def terminate(*_):
    signal.raise_signal(signal.SIGTERM)


def fill_disk(monkeypatch, is_refused):
    def refusing(write):
        def guarded(path, *arguments, **options):
            if is_refused(path.absolute()):
                write(path, arguments[0][:1])
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return write(path, *arguments, **options)

        return guarded

    for name in ("write_text", "write_bytes"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))


def told_place(ending):
    (place,) = re.findall(r"^The designs? (?:is|are) saved in (.*)\.$", ending.err, re.MULTILINE)
    return Path(place)


def visible(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "stopped", "file"),
    [
        (["optimize", "line", "--out", "o"], (Evaluation, "to_dict"), "o/design.json"),
        (["run", "line", *SHORT, "--out", "o"], (Evaluation, "to_dict"), "o/design.json"),
        (["tune", "line", LINE_DESIGN, "--budget", 0, *SHORT, "--out", "o"], (Tuning, "to_dict"), "o/design.json"),
        (["compare", "line", "--budgets", 0, *SHORT, "--out", "o"], (Simulate, "__call__"), "o/designs/budget-0.json"),
        (["compare", "line", "--budgets", 0, *SHORT, "--out", "o"], (Comparison, "to_dict"), "o/designs/budget-0.json"),
    ],
)
def test_the_design_is_on_disk_before_anything_is_worked_out_from_it(capfd, monkeypatch, line, stopped, file):
    on_disk = []
    monkeypatch.setattr(*stopped, lambda _: terminate(on_disk.append(read_design(file, LINE))))
    ending = command(capfd, *line)
    assert (ending.code, on_disk, told_place(ending)) == (130, [BEST], Path(file))
    assert read_design(file, LINE) == BEST
    assert not Path("o/result.json").exists()


def test_the_papers_designs_are_written_before_they_are_simulated(capfd, monkeypatch):
    monkeypatch.setattr(Simulate, "__call__", terminate)
    ending = command(capfd, "paper", "--cases", "line", "--gap", 0.5, *SHORT, "--out", "o")
    assert told_place(ending) == Path("o/designs/line")
    assert len(visible("o/designs/line")) == 4 * 5  # budgets and penalties
    assert f"Finished work is kept in {Path('o/cells')}." in ending.err


def test_without_a_folder_it_goes_to_the_default_one(capfd, monkeypatch):
    monkeypatch.setattr(Evaluation, "to_dict", terminate)
    place = told_place(command(capfd, "optimize", "line"))
    assert (place, read_design(place, LINE)) == (Path("evbnet-results/optimize-line/design.json"), BEST)


def test_an_earlier_result_stays_whole_until_the_new_one_is(capfd, monkeypatch):
    command(capfd, "evaluate", "tiny", TINY_DESIGN, "--out", "o")
    earlier = visible("o")
    with monkeypatch.context() as patch:
        patch.setattr(saving, "write_csv", terminate)
        places = [told_place(command(capfd, "optimize", "line", "--out", "o")) for _ in range(2)]
    assert places == [Path("o/unfinished/design.json")] * 2
    assert read_design(places[0], LINE) == BEST
    assert visible("o") == earlier | visible("o/unfinished")

    assert command(capfd, "optimize", "line", "--out", "o").code == 0
    assert load("o").design == BEST
    assert not Path("o/unfinished").exists()


def test_a_report_that_does_not_fit_costs_only_the_report(capfd, monkeypatch):
    fill_disk(monkeypatch, lambda path: path.suffix == ".png")
    ending = command(capfd, "optimize", "line", "--report", "--out", "o")
    assert (ending.code, told_place(ending)) == (2, Path("o/design.json"))
    assert "No space left on device.\nThe tables are saved in o, without the report." in ending.err
    assert load("o").design == BEST
    assert {path.suffix for path in visible("o")} == {".csv", ".json", ".geojson"}


def test_with_no_room_in_the_folder_it_goes_to_the_temporary_one(capfd, monkeypatch, tmp_path):
    def filling(self):
        fill_disk(monkeypatch, lambda path: path.is_relative_to(tmp_path / "o"))
        return self.design

    (tmp_path / "elsewhere").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "elsewhere"))
    monkeypatch.setattr(Solution, "design", property(lambda self: filling(self.evaluation)))
    ending = command(capfd, "optimize", "line", "--out", "o")
    assert ending.code == 2
    assert told_place(ending).is_relative_to(tmp_path / "elsewhere")
    assert read_design(told_place(ending), LINE) == BEST


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_it_is_saved_when_standard_output_goes_to_a_full_disk(capfd, monkeypatch):
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        ending = command(capfd, "optimize", "line", "--json")
    assert (ending.code, read_design(told_place(ending), LINE)) == (1, BEST)
    assert "Error: cannot write the output: No space left on device." in ending.err

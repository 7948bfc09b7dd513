"""Bad input exits with 2 and names its place; users' names stay text."""

import io
import os
import shlex
import subprocess
import sys

import pytest
from case_sheets import put, rename, save_folder, sheets_of
from commands import COMMAND, LINE_DESIGN, TINY_DESIGN, command

from evbnet.cli import main
from evbnet.cli.progress import Display, open_display
from evbnet.network import read_case, write_design
from evbnet.optimizer import optimize
from evbnet.report import saving

FAULTS = {
    "": "A command comes first",
    "optimise tiny": "nearest is 'optimize'",
    "run": "CASE",
    "run tiny extra": "did not expect 'extra'",
    "run tiny --budgte 5": "nearest is '--budget'",
    "run paper-48": "paper-47",
    "run no/such/folder": "no/such/folder",
    "run tiny --budget -5": "--budget: -5",
    "run tiny --budget nan": "--budget: nan",
    "run tiny --budget 10,000": "thousands separators",
    "run tiny --penalty inf": "--penalty: inf",
    "run tiny --gap nan": "--gap: nan",
    "run tiny --gap 2": "0.2%",
    "run tiny --time-limit=-1": "--time-limit: -1",
    "run tiny --risk-weight 2": "--risk-weight: 2",
    "run tiny --tail 0": "tail is 0",
    "run tiny --min-recycled 98": "--min-recycled: 98",
    "run tiny --encoding klingon": "klingon",
    "new fresh --years 2031-2027": "--years: '2031-2027'",
    "tune line TINY": "C2",
    "drill line LINE outage-14 --year 2027": "no year",
    "compare tiny --risk-weights 0,2": "--risk-weights/--risk-weight: 2",
    "run tiny --seed -1": "--seed: -1",
    "run tiny --workers 0": "--workers: 0",
    "run tiny --replications 1.5": "--replications: '1.5'",
    "run tiny --replications 99999999999": "1,000,000",
    "run tiny --realism hazard": "nearest is 'hazards'",
    "run tiny --policy fixd": "nearest is 'fixed'",
    "run tiny --cluster ''": "address is empty",
    "run tiny --out ''": "--out: the path is empty",
    "run tiny --out notes/todo.txt": "is a file",
    "run tiny --out notes": "todo.txt",
    "run faulty": "row 3",
    "optimize tiny --method srbdh": "srdbh",
    "optimize tiny --start missing.json": "missing.json",
    "evaluate tiny missing.json": "missing.json",
    "evaluate tiny notes/todo.txt": "todo.txt",
    "evaluate tiny notes": "notes",
    "evaluate line TINY": "C2",
    "validate line TINY": "C2",
    "stress line TINY": "C2",
    "stress line LINE --days 400": "days is 400",
    "drill line LINE": "--fail, --from-day, --days",
    "drill line LINE --fail C1 --days 3": "needs --from-day",
    "drill line LINE outage-14 --days 3": "not both",
    "drill line LINE missing.toml": "missing.toml",
    "drill line LINE --fail C11 --from-day 1 --days 3": "nearest is 'C1'",
    "drill line LINE --fail C1 --from-day 360 --days 30": "horizon",
    "compare tiny": "--budgets",
    "compare tiny --budgets ,": "empty",
    "compare tiny --budgets 10,000,20,000": "write 10000",
    "compare tiny --budgets 0,-5": "--budgets/--budget: -5",
    "compare tiny --budgets 0 --penalties none": "'none' is not a number",
    "compare line --budgets 0 --design TINY": "C2",
    "compare tiny --budgets 0 --out notes": "todo.txt",
    "paper --cases tiny,tiny": "same name",
    "check faulty": "row 3",
    "new notes/todo.txt": "todo.txt",
    "new fresh --from tony": "tiny",
    "generate g --at-risk 99": "at_risk is 99",
    "export tiny model.txt": "model.txt",
    "export tiny notes/todo.txt/model.lp": "todo.txt",
    "export tiny model.lp --scenarios some": "some",
}


@pytest.fixture(autouse=True)
def _away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("line", FAULTS)
def test_bad_input_exits_with_2_and_names_the_place(capfd, tmp_path, line):
    save_folder(put(sheets_of(), "zones", 3, "batteries", "-4"), tmp_path / "faulty")
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "todo.txt").write_text("mine")
    words = [{"TINY": TINY_DESIGN, "LINE": LINE_DESIGN}.get(word, word) for word in shlex.split(line)]

    code, out, err = command(capfd, *words)

    assert (code, out) == (2, "")
    assert FAULTS[line] in err
    assert "Solving" not in err
    assert {path.name: path.read_text() for path in (tmp_path / "notes").iterdir()} == {"todo.txt": "mine"}
    assert not (tmp_path / "evbnet-results").exists()


def test_the_real_command_exits_with_2_and_no_traceback():
    done = subprocess.run([*COMMAND, "check", "missing", "--json"], capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert '"valid": false' in done.stdout


def test_a_reader_that_leaves_early_causes_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer) as closed:
        done = subprocess.run([*COMMAND, "check", "tiny"], stdout=closed, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (141, b"")


NAMES = {"C1": "[bold]x[/]", "R1": "=1+1 <script>alert(1)</script> $x_1$ :smile:", "W1": "南昌"}


@pytest.fixture
def oddly_named(tmp_path):
    design = LINE_DESIGN.read_text()
    for old, new in NAMES.items():
        design = design.replace(f'"{old}"', f'"{new}"')
    (tmp_path / "odd.json").write_text(design, encoding="utf-8")
    return [str(save_folder(rename(sheets_of("line"), NAMES), tmp_path / "odd")), "odd.json"]


@pytest.mark.parametrize("line", [["evaluate"], ["stress", "--pairs", 0, "--workers", 1]], ids=str)
def test_names_are_printed_as_they_were_written(capfd, oddly_named, line):
    out = command(capfd, *line, *oddly_named).out
    assert [name for name in NAMES.values() if name not in out] == []


def test_a_terminal_without_chinese_gets_escapes(monkeypatch, oddly_named):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["evaluate", *oddly_named]) == 0
    lines = stream.buffer.getvalue().decode().splitlines()
    rows = [line for line in lines if line.startswith("\\u5357\\u660c")]
    assert rows[0].index("disposal") == lines[lines.index(rows[0]) - 1].index("remanufacturing")


def test_control_codes_never_reach_the_terminal(capfd, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "_draw_report", lambda *_: {})
    name = "a\x1b[2J\x07\r\u202eb"
    write_design(optimize(read_case("line"), workers=1).design, tmp_path / f"{name}.json")
    endings = [
        command(capfd, "compare", "line", "--budgets", 0, "--workers", 1, "--design", f"{name}.json", "--out", name),
        command(capfd, "drill", "line", LINE_DESIGN, "--fail", name, "--from-day", 1, "--days", 1),
        command(capfd, name),
    ]
    assert [ending.code for ending in endings] == [0, 2, 2]
    for _, out, err in endings:
        assert "a\\x1b[2J\\x07\\r\\u202eb" in out + err
        assert not set("\x1b\x07\r\u202e") & set(out + err)


def test_a_log_gets_a_few_plain_lines_of_progress(capfd):
    display = Display()
    for done in range(10_001):
        display.counting("Simulating", done, 10_000)
    assert capfd.readouterr() == ("", "Simulating: 0 of 10,000\nSimulating: 10,000 of 10,000\n")


def test_a_terminal_gets_a_live_bar_whose_label_stays_text(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with open_display() as display:
        display.counting("Drill [red]x[/]", 3, 10)
    assert "Drill [red]x[/]" in screen.getvalue()
    assert "3 of 10" in screen.getvalue()
    assert "\x1b[" in screen.getvalue()

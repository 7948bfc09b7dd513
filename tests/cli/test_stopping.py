"""Ctrl-C, a request to terminate, a terminal that closes, and the time limit."""

import json
import math
import os
import pty
import signal
import subprocess
import time

import pytest
from commands import COMMAND, command, started
from known import expected

from evbnet import optimizer
from evbnet.cli import inputs
from evbnet.cli.progress import Display
from evbnet.experiments import solves
from evbnet.network import read_case, read_design
from evbnet.optimizer import evaluate

SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
LONG_SOLVE = ["optimize", "paper-71", "--gap", "0", "--workers", "1"]

each_signal = pytest.mark.parametrize("number", SIGNALS, ids=lambda number: number.name)


@pytest.fixture(autouse=True)
def _as_from_a_shell(tmp_path, monkeypatch):
    """Where the tests run in the background, some signals are ignored."""
    monkeypatch.chdir(tmp_path)
    usual = list(map(signal.signal, SIGNALS, [signal.default_int_handler, signal.SIG_DFL, signal.SIG_DFL]))
    yield
    list(map(signal.signal, SIGNALS, usual))


def signal_after(monkeypatch, module, name, number):
    function = getattr(module, name)

    def signalling(*arguments, **options):
        result = function(*arguments, **options)
        os.kill(os.getpid(), number)
        return result

    monkeypatch.setattr(module, name, signalling)


@each_signal
def test_a_signal_in_a_solve_saves_the_best_design_so_far(capfd, monkeypatch, tmp_path, number):
    def signal_at_the_first_design(self, progress):
        if math.isfinite(progress.total_cost) and not sent:
            sent.append(os.kill(os.getpid(), number))

    sent, case = [], read_case("paper-71")
    monkeypatch.setattr(Display, "solving", signal_at_the_first_design)
    answer = command(capfd, *LONG_SOLVE, "--json").json
    design = read_design(tmp_path / "evbnet-results" / "optimize-paper-71" / "design.json", case)
    assert answer["status"] == "interrupted"
    assert answer["total_cost"] == pytest.approx(evaluate(case, design).total_cost)
    assert answer["lower_bound"] <= expected("paper-71", case.settings.budget)["total_cost"]


def test_so_does_closing_the_terminal(tmp_path):
    screen, terminal = pty.openpty()
    on_a_terminal = {"stdout": terminal, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    with started([*COMMAND, *LONG_SOLVE], **on_a_terminal) as process:
        os.close(terminal)
        shown = b""
        while b"Solving" not in shown:
            shown += os.read(screen, 4096)
        os.close(screen)
        process.send_signal(signal.SIGHUP)
        assert process.wait(timeout=120) == 141
    record = json.loads((tmp_path / "evbnet-results" / "optimize-paper-71" / "result.json").read_text())
    assert record["result"]["status"] == "interrupted"


@each_signal
def test_a_signal_stops_any_command_with_one_word(capfd, monkeypatch, number):
    signal_after(monkeypatch, inputs, "read_case", number)
    assert command(capfd, "export", "line", "model.lp") == (130, "", "Interrupted.\n")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_under_nohup_a_hang_up_stays_ignored(capfd, monkeypatch):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal_after(monkeypatch, inputs, "read_case", signal.SIGHUP)
    assert command(capfd, "optimize", "line", "--json").json["status"] == "gap_reached"


@each_signal
def test_one_signal_stops_a_study_even_as_a_solve_reaches_its_gap(capfd, monkeypatch, tmp_path, number):
    def signal_at_the_gap(progress):
        if progress.gap <= 0.002 and not sent:
            sent.append(os.kill(os.getpid(), number))

    sent, solve = [], solves.optimize
    monkeypatch.setattr(solves, "optimize", lambda case, **options: solve(case, **options, progress=signal_at_the_gap))
    assert command(capfd, "compare", "line", "--budgets", "0,50000", "--workers", 1).code == 130
    assert not (tmp_path / "evbnet-results").exists()


def test_a_signal_to_the_whole_group_stops_a_study_and_its_workers(tmp_path):
    line = [*COMMAND, "compare", "paper-47", "--budgets", "0,10000", "--gap", 0, "--workers", 2, "--out", tmp_path]
    with started(line, stderr=subprocess.PIPE, start_new_session=True) as process:
        assert any(said.startswith("Optimising") for said in process.stderr)
        os.killpg(process.pid, signal.SIGTERM)  # as a job scheduler does
        assert (process.stderr.read(), process.wait()) == ("Interrupted.\n", 130)
    assert list(tmp_path.glob("cells/*")) == []


def test_the_time_limit_and_the_seconds_count_from_the_start(capfd, monkeypatch):
    solve, limits = optimizer.optimize, []
    monkeypatch.setattr(inputs, "read_case", lambda source: time.sleep(0.5) or read_case(source))
    monkeypatch.setattr(optimizer, "optimize", lambda case, **k: limits.append(k["time_limit"]) or solve(case, **k))
    began = time.monotonic()
    answer = command(capfd, "optimize", "line", "--time-limit", 100, "--json", "--out", "o").json
    spent = time.monotonic() - began
    assert 100 - 1.4 * spent <= limits[0] <= 100 - 1.4 * 0.5
    assert 0.5 <= answer["seconds"] <= spent
    with open("o/result.json") as record:
        assert json.load(record)["options"]["time_limit"] == 100

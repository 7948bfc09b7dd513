"""An option that has no effect gets a warning, and a result states the values that were used."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from commands import LINE, LINE_DESIGN, command

from evbnet.experiments import compare
from evbnet.network import Chemistry, Supply, write_case
from evbnet.report import save, saving

SHORT = ["--replications", 2, "--workers", 1]


def with_penalties(**penalties):
    """`line`, whose own penalty is 9,000, with its supply split between LFP and NMC."""
    returns = tuple(Supply("Z1", 1820.0, chemistry=name) for name in ("LFP", "NMC"))
    chemistries = tuple(Chemistry(name, penalty=penalties.get(name)) for name in ("LFP", "NMC", "unsupplied"))
    return replace(LINE, returns=returns, chemistries=chemistries)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def _undrawn(monkeypatch):
    monkeypatch.setattr(saving, "_draw_report", lambda *_: {})


@pytest.mark.parametrize(
    ("case", "setting", "warnings"),
    [
        (LINE, "penalty", []),
        (with_penalties(), "penalty", []),
        (with_penalties(LFP=7000), "penalty", ["penalty has no effect on a chemistry with its own"]),
        (with_penalties(LFP=7000, NMC=8000), "penalty", ["penalty has no effect: every chemistry has its own"]),
        (replace(LINE, chemistries=(Chemistry("LFP", revenue_l1=5),)), "revenue_l1", ["revenue_l1 has no effect: "]),
        (LINE, "discount_rate", ["discount_rate has no effect"]),
        (LINE, "budget", []),
        (
            replace(LINE, facilities=tuple(replace(s, fortify_cost=None) for s in LINE.facilities)),
            "budget",
            ["budget has no effect"],
        ),
    ],
)
def test_a_setting_that_is_not_used_is_warned_of(caplog, case, setting, warnings):
    case.with_settings(**{setting: 0.5})
    assert [message[: len(start)] for message, start in zip(caplog.messages, warnings, strict=True)] == warnings


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize(
    ("line", "warning"),
    [
        (["evaluate", "own", LINE_DESIGN, "--penalty", 123], "penalty has no effect"),
        (["compare", "own", "--penalties", "123,456", *SHORT], "penalty has no effect"),
        (["drill", "line", LINE_DESIGN, "outage-14", *SHORT], "replications has no effect"),
        (["drill", "line", LINE_DESIGN, "outage-14", "--budget", 5], "--budget has no effect"),
        (["stress", "line", LINE_DESIGN, "--pairs", 0, "--from-day", 98, "--budget", 5], "--budget has no effect"),
    ],
)
def test_a_command_warns_once(capfd, line, warning):
    write_case(with_penalties(LFP=7000, NMC=8000), "own")
    ending = command(capfd, *line)
    assert (ending.code, ending.err.count("no effect"), ending.err.count(f"Warning: {warning}")) == (0, 1, 1)


def test_a_comparison_states_only_the_penalties_that_are_paid():
    result = compare(with_penalties(LFP=7000, NMC=8000), [0, None], penalties=[12_345], replications=2, workers=1)
    assert result.summary()[0].startswith("At each chemistry’s own penalty, going from")
    assert "a penalty of 7,000 for LFP and 8,000 for NMC" in " ".join(result.summary())
    page = (save(result, "o") / "report.html").read_text(encoding="utf-8")
    assert "12,345" not in page.partition("All the tables</h2>")[0]
    assert "9,000" not in page.partition("About this report")[2].partition("<script")[0]


def test_where_some_chemistries_have_their_own_the_penalty_is_a_default():
    result = compare(with_penalties(LFP=7000), replications=2, workers=1)
    assert result.summary()[0].startswith("At a default penalty of 9,000,")


@pytest.mark.usefixtures("_undrawn")
def test_the_options_that_were_left_out_are_recorded_as_they_were_used(capfd):
    write_case(LINE.with_settings(budget=777, tail=0.1), "mine")
    command(capfd, "compare", "mine", "--risk-weights", "0,0.5", "--workers", 1, "--out", "o")
    options = json.loads(Path("o/result.json").read_text())["options"]
    used = {"budgets": [777], "penalties": [9000], "risk_weights": [0, 0.5], "tail": 0.1}
    assert options.items() >= (used | {"time_limit": 300, "replications": 1000}).items()

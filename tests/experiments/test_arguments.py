"""A public function that is given the wrong kind of thing uses it, or says what it needs."""

import pytest
from known import FIXTURES, expected, known_design

from evbnet.experiments import compare, drill, figures, load, paper, run, save, stress, validate
from evbnet.network import InputError, check_case, read_case, read_design, write_case, write_design, write_template
from evbnet.optimizer import evaluate
from evbnet.simulator import NetworkModel

CASE, DESIGN = known_design("line", 0)
RESULTS = FIXTURES / "format-1" / "results"
SAVED_RUN = load(RESULTS / "run")
DESIGN_FILE = RESULTS / "run" / "design.json"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_result_stands_for_its_design():
    assert validate(CASE, SAVED_RUN, replications=2).evaluation.total_cost == pytest.approx(
        expected("line", 0)["total_cost"]
    )
    assert drill(CASE, evaluate(CASE, DESIGN), "outage-40").unrecycled == pytest.approx(120)
    assert compare(CASE, designs=SAVED_RUN, replications=2, workers=1).designs["design-1"] == DESIGN
    write_design(SAVED_RUN, "design.json")
    assert read_design("design.json", CASE) == DESIGN


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (run, ["line"], "case is 'line'; it must be a Case, as read_case returns"),
        (compare, [check_case("line")], "case is of the type Check"),
        (validate, [DESIGN, CASE], "case is of the type Design"),
        (validate, [CASE, DESIGN_FILE], r"design.json'; it must be a Design, as read_design\(path, case\)"),
        (stress, [CASE, load(RESULTS / "compare")], "has several designs"),
        (drill, [CASE, None, "outage-40"], "design is None"),
        (NetworkModel, [CASE, check_case("line")], "design is of the type Check"),
        (save, [SAVED_RUN, "copy"], "was loaded from .*run, which does not hold the case"),
        (figures, [SAVED_RUN], "was loaded from"),
        (save, [DESIGN, "copy"], "result is of the type Design"),
        (figures, ["results"], "result is 'results'"),
        (load, [SAVED_RUN], "folder is of the type SavedResult; it must be a path"),
        (read_case, [CASE], "source is of the type Case"),
        (read_design, [CASE, DESIGN_FILE], "path is of the type Case"),
        (read_design, [DESIGN_FILE, "line"], "case is 'line'"),
        (write_case, ["line", "copy"], "case is 'line'"),
        (write_design, ["design.json", DESIGN], "design is 'design.json'"),
        (write_template, [CASE], "path is of the type Case"),
        (lambda cases: paper(cases=cases), [DESIGN], "source is of the type Design"),
    ],
)
def test_the_wrong_kind_of_argument_is_named_and_nothing_is_written(tmp_path, function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
    assert list(tmp_path.iterdir()) == []

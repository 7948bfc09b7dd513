import pandas as pd
import pytest

from evbnet.data import bundled_cases
from evbnet.network import InputError, case_from_tables, read_case


def frames_of(name, **options):
    return {file.stem: pd.read_csv(file, **options) for file in bundled_cases()[name].glob("*.csv")}


@pytest.mark.parametrize("options", [{}, {"dtype": str}, {"index_col": 0}, {"dtype_backend": "numpy_nullable"}])
@pytest.mark.parametrize("name", ["tiny", "example", "hubei-jiangxi"])
def test_pandas_tables_give_the_same_case_as_their_files(name, options):
    assert case_from_tables(**frames_of(name, **options)) == read_case(name)


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_settings_may_be_a_mapping(form):
    frames = frames_of("tiny")
    frames["settings"] = form(dict(frames["settings"].to_numpy().tolist()) | {"budget": None})
    case = case_from_tables(**frames, name="mine")
    assert (case, case.name) == (read_case("tiny").with_settings(budget=None), "mine")


def test_faults_are_placed_by_position_and_the_tables_are_left_alone():
    frames = frames_of("tiny")
    frames["lanes"].loc[0, "unit_cost"] = float("nan")
    frames["zones"].loc[2, "batteries"] = -1
    before = frames["zones"].copy()
    with pytest.raises(InputError, match="zones table, row 2, batteries: '-1' is negative") as refusal:
        case_from_tables(**frames)
    assert "lanes table, row 0, unit_cost: is blank" in str(refusal.value)
    assert frames["zones"].equals(before)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"lanes": None}, "There are no lanes"), ({"zones": "zones.csv"}, "must be a pandas DataFrame")],
)
def test_what_is_not_a_table_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        case_from_tables(**frames_of("tiny") | change)

"""Exported tables hold no live formula, and lose no digit."""

import csv
import io
from itertools import product

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from evbnet.network.io.sheets.spreadsheet import guard_formula, unguard_formula, write_csv, write_workbook

NAMES = ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "007", "#N/A", "南昌"]
TABLE = pd.DataFrame({"=name": NAMES, "cost": [-1.5, 0.1 + 0.2, np.nan, np.inf, 0, 0, 0, 0, 0], "count": np.arange(9)})


def test_a_csv_file_marks_text_that_would_run(tmp_path):
    write_csv(TABLE, tmp_path / "table.csv")
    names, costs, _ = zip(*csv.reader((tmp_path / "table.csv").read_text("utf-8-sig").splitlines()), strict=True)
    assert list(names) == ["'=name", *(f"'{name}" for name in NAMES[:4]), "'\t'=1", "' =1", *NAMES[6:]]
    assert costs[1:5] == ("-1.5", "0.30000000000000004", "", "inf")


def test_only_a_csv_file_beyond_ascii_has_a_byte_order_mark(tmp_path):
    write_csv(TABLE[:3], tmp_path / "plain.csv")
    write_csv(TABLE, tmp_path / "chinese.csv")
    assert (tmp_path / "plain.csv").read_bytes().isascii()
    assert (tmp_path / "chinese.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_workbook_stores_text_as_text(tmp_path):
    write_workbook({"a/b": TABLE, "empty": TABLE[:0], "bell": pd.DataFrame({"x": ["\a"]})}, tmp_path / "tables.xlsx")
    book = load_workbook(tmp_path / "tables.xlsx")
    assert book.sheetnames == ["a-b", "empty", "bell"]
    assert [(cell.value, cell.data_type) for cell in book["a-b"]["A"]] == [(name, "s") for name in ["=name", *NAMES]]
    assert [cell.value for cell in book["a-b"]["B"][1:5]] == [-1.5, 0.1 + 0.2, None, "inf"]
    assert book["a-b"]["C10"].value == 8


AWKWARD = ["".join(parts) for parts in product(["", "a", ";", "\t", "\n", ",", "'", '"', " ", "=1"], repeat=4)]


@pytest.mark.parametrize("separator", ",;\t")
def test_no_field_is_a_formula_whatever_the_locale_splits_on(tmp_path, separator):
    for name in ("C1;=1+1;W1", "C1\t=1+1", "C1\n=1+1", 'C1;"=1+1', "C1; @SUM(A1)", "C1,=1+1"):
        write_csv(pd.DataFrame({"replication": [0], "failed": [name]}), tmp_path / "table.csv")
        rows = csv.reader(io.StringIO((tmp_path / "table.csv").read_text()), delimiter=separator)
        assert not [field for row in rows for field in row if field.lstrip().startswith(("=", "@"))]


def test_the_mark_comes_off_again():
    assert guard_formula("C1;=1+1;W1") == "C1;'=1+1;W1"
    assert [unguard_formula(guard_formula(text)) for text in AWKWARD] == AWKWARD

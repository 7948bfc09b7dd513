"""Past a limit comes a refusal, in a process that has little memory and time."""

import subprocess
import sys
import zipfile

import pytest
from case_sheets import save_folder, save_workbook, sheets_of

from evbnet.network import InputError, read_case
from evbnet.network.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS, MAX_UNPACKED_BYTES

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps on memory and time are Linux's")

CAPPED = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (600 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (15, 15))
from evbnet.network import InputError, read_case, read_design
try:
    read_design(sys.argv[1], read_case("tiny")) if sys.argv[1].endswith(".json") else read_case(sys.argv[1])
except InputError as error:
    print(error)
"""
HEADER = "origin,destination,carrier,capacity,contract_cost,unit_cost\n"


def refusal(path):
    done = subprocess.run([sys.executable, "-c", CAPPED, str(path)], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_huge_file(tmp_path):
    with (save_folder(sheets_of(), tmp_path) / "lanes.csv").open("ab") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    assert "lanes.csv: is larger than the limit of 64 MB" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("piece", "times", "words"),
    [
        ("a,", MAX_COLUMNS + 1, "more than 256 columns"),
        (",", 50_000_000, "more than 4,000,000 cells"),
        ("\n", 50_000_000, "more than 4,000,000 cells"),
        ("a", 50_000_000, "a cell runs on too long"),
    ],
    ids=["columns", "commas", "empty lines", "one cell"],
)
def test_a_huge_table(piece, times, words, tmp_path):
    file = save_folder(sheets_of(), tmp_path) / "lanes.csv"
    file.write_text(HEADER + piece * times)
    assert words in refusal(tmp_path)
    file.unlink()


@pytest.mark.parametrize(
    ("piece", "times", "words"),
    [
        (b" " * 2**20, MAX_UNPACKED_BYTES // 2**20 + 1, "unpacks to more than the limit of 128 MB"),
        (b"<row><c><v>1</v></c></row>", MAX_ROWS + 100, "more than 250,000 rows"),
        (b'<row><c r="XFD1" /></row>', 10_000, "more than 4,000,000 cells"),
        (b"<a>", 10_000_000, "limit"),
    ],
    ids=["unpacked size", "rows", "wide rows", "nesting"],
)
def test_a_small_workbook_that_unpacks_to_a_huge_one(piece, times, words, tmp_path):
    assert words in refusal(swollen_workbook(piece * times, tmp_path))


def swollen_workbook(xml, tmp_path):
    path = tmp_path / "huge.xlsx"
    huge = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with huge, zipfile.ZipFile(save_workbook(sheets_of(), tmp_path)) as sound:
        for name in sound.namelist():
            added = xml if name.endswith("sheet1.xml") else b""
            huge.writestr(name, sound.read(name).replace(b"</sheetData>", added + b"</sheetData>"))
    return path


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("sheets.sheet.MAX_ROWS", "lanes.csv: has more than 20 rows"),
        ("sheets.layout.MAX_ROWS", "lanes.csv: has more than 20 rows"),
        ("rate_card.MAX_ROWS", "gives more than the limit of 20 lanes"),
    ],
)
def test_limits_that_take_seconds_to_reach_are_tried_at_a_smaller_size(limit, words, monkeypatch):
    monkeypatch.setattr(f"evbnet.network.io.{limit}", 20)
    with pytest.raises(InputError, match=words):
        read_case("example" if "rate_card" in limit else "tiny")


def test_a_row_past_the_last_that_a_spreadsheet_has(tmp_path, monkeypatch):
    monkeypatch.setattr("evbnet.network.io.sheets.workbook_sheets._LAST_ROW", 1000)
    with pytest.raises(InputError, match="limit"):
        read_case(swollen_workbook(b'<row r="9999999999"></row>', tmp_path))


def test_a_rate_card_over_too_many_places(tmp_path):
    sheets, count = sheets_of("example"), 1600
    sheets["zones"] += [[f"Z{i}", *sheets["zones"][1][1:]] for i in range(count)]
    sheets["facilities"] += [[f"C{i}", *sheets["facilities"][1][1:]] for i in range(count)]
    assert "pairs of places" in refusal(save_folder(sheets, tmp_path))


def test_many_unknown_names_are_not_each_compared_with_many_known_ones(tmp_path):
    sheets = sheets_of()
    sheets["zones"] += [[f"Zone {i}", "1"] for i in range(10_000)]
    sheets["lanes"] += [[f"Zome {i}", "C1", "a", "1", "1", "1"] for i in range(10_000)]
    told = refusal(save_folder(sheets, tmp_path))
    assert "10,000 problems" in told
    assert "The nearest is 'Zone 0'" in told


@pytest.mark.parametrize(
    ("piece", "times", "words"),
    [("[", 100_000, "nested deeper than the limit"), ("[],", 10_000_000, "more values than"), ("9", 10**6, "digits")],
)
def test_a_huge_design(piece, times, words, tmp_path):
    (tmp_path / "design.json").write_text('{"lanes": [' + piece * times + "]}")
    assert words in refusal(tmp_path / "design.json")

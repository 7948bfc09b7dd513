"""Each page is followed from top to bottom in an empty folder, as a reader would.

| On the page | The test |
|---|---|
| A `sh` or `python` block | Runs it |
| A `text` block straight after one | Finds each of its lines in what was printed |
| A paragraph that names the `X` sheet of `Y.xlsx`, then a table | Types those rows in, each over the row of its name |
| A `json` block after a paragraph that ends in `NAME.json`: | Saves it |
"""

import json
import re
import shlex
from itertools import takewhile
from pathlib import Path

import openpyxl
import pytest
from commands import command
from manual import NOTEBOOK, PAGES, blocks, each, fences

from evbnet.report import saving


@pytest.fixture(autouse=True)
def _in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("loky.cpu_count", lambda: 1)  # starting workers would take longer than the examples
    monkeypatch.setattr(saving, "_draw_report", lambda *_: {"report.html": b"page"})  # pages have their own tests


def follow(page, capture):
    names, paragraph, parts = {}, "", blocks(page)
    for at, block in enumerate(parts):
        if block.type == "paragraph_open":
            paragraph = " ".join(parts[at + 1].content.split())
        elif block.type == "table_open" and (sheet := re.search(r"`(\w+)` sheet of `(\S+\.xlsx)`", paragraph)):
            type_in(sheet[2], sheet[1], rows_of(parts[at:]))
        elif block.info == "json" and (file := re.search(r"`(\S+\.json)`:$", paragraph)):
            Path(file[1]).write_text(block.content, encoding="utf-8")
        elif block.info in ("sh", "python"):
            shown = "".join(after.content for after in parts[at + 1 : at + 2] if after.info == "text")
            if block.info == "sh":
                printed = run_commands(block.content, capture, refused="Error:" in shown)
            else:
                exec(block.content, names)
                printed = capture.readouterr().out
            for line in shown.splitlines():
                assert " ".join(line.split()) in " ".join(printed.split()), f"{line}\nis not in\n{printed}"


def run_commands(lines, capture, refused):
    printed = ""
    for program, *arguments in (shlex.split(line, comments=True) for line in lines.splitlines()):
        assert program == "evbnet"
        ending = command(capture, *arguments)
        assert ending.code == (2 if refused else 0), ending.err
        printed += ending.out + ending.err
    return printed


def rows_of(table):
    rows = []
    for part in takewhile(lambda part: part.type != "table_close", table):
        if part.type == "tr_open":
            rows.append([])
        elif part.type == "inline":
            rows[-1].append(part.content)
    return rows


def type_in(path, name, rows):
    book = openpyxl.load_workbook(path)
    sheet, headers = book[name], rows[0]
    columns = {cell.value: cell.column for cell in sheet[1]}
    for row in rows[1:]:
        place = next((cell.row for cell in sheet["A"] if cell.value in (row[0], None)), sheet.max_row + 1)
        for header, value in zip(headers, row, strict=True):
            sheet.cell(place, columns[header], value)
    book.save(path)


@each([page for page in PAGES if fences(page, "sh", "python")])
def test_the_examples_run_and_print_what_the_page_shows(page, capfd):
    follow(page, capfd)


@pytest.mark.parametrize(
    "example", ["```sh\nevbnet check tiny\n```\n```text\n7 zones\n```", "```sh\nevbnet check no-such-case\n```"]
)
def test_a_page_that_is_wrong_fails(example, capfd, tmp_path):
    (page := tmp_path / "page.md").write_text(example)
    with pytest.raises(AssertionError):
        follow(page, capfd)


def test_the_notebook_runs_and_its_findings_hold():
    names = {}
    for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)

    free, ruled, sweep = names["free"], names["ruled"], names["sweep"]
    assert {"Koblenz", "Nuremberg"} <= {site.name for site in free.design.facilities}
    assert not {"Koblenz", "Nuremberg"} <= {site.name for site in ruled.design.facilities}
    assert ruled.lower_bound > free.total_cost
    assert names["days"]["backlog"].idxmax() in range(100, 150)
    assert sweep["lookahead"] < sweep["replan"]
    assert names["saved"].design == ruled.design

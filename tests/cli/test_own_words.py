"""On a case that states its own chain, nothing that a user reads speaks of batteries, cells or chemistries."""

import json
import re

import openpyxl
import pytest
from commands import command
from known import more
from matplotlib.text import Text
from report_cases import all_open

from evbnet.network import read_case, write_design
from evbnet.report.charts.style import ReportFigure

PAPERS_WORDS = re.compile(r".{0,60}(?:batter|cell|chemistr).{0,30}", re.IGNORECASE)
JOBS = [
    ("run", "--gap 0.5 --replications 2 --realism"),
    ("drill", "DESIGN --fail Spoke-B --from-day 100 --days 60"),
    ("compare", "--budgets 0,none --gap 0.5 --replications 2"),
    more("stress", "DESIGN --pairs 0 --from-day 98"),
    more("tune", "DESIGN --realism hazards --replications 4 --time-limit 2"),
    more("optimize", "--gap 0.5 --baselines --report"),
    more("evaluate", "DESIGN --report --min-recycled 1"),
    more("validate", "DESIGN --replications 2 --policy cheapest"),
    more("compare", "--risk-weights 0,1 --gap 0.5 --replications 2 --design DESIGN"),
]


def page_texts(html):
    """The markup, and the data from which the explorer writes its panels."""
    markup, _, rest = html.partition('<script type="application/json" id="explorer-data">')
    data = json.loads(rest.partition("</script>")[0])
    return [markup, json.dumps({name: part for name, part in data.items() if name not in ("plot", "timeline")})]


@pytest.mark.parametrize(("job", "options"), JOBS)
def test_a_job_on_a_chain_never_says_battery_or_cell(capfd, tmp_path, monkeypatch, job, options):
    design, folder, labels = tmp_path / "design.json", tmp_path / "out", []
    write_design(all_open(read_case("tiny-chain"))[1], design)
    monkeypatch.setattr(ReportFigure, "png", lambda f: labels.extend(t.get_text() for t in f.findobj(Text)) or b"")
    arguments = [design if word == "DESIGN" else word for word in options.split()]
    ending = command(capfd, job, "tiny-chain", *arguments, "--workers", 1, "--workbook", "--out", folder)
    assert ending.code == 0, ending.err
    read = {
        "terminal": [ending.out, ending.err],
        "page": page_texts((folder / "report.html").read_text(encoding="utf-8")),
        "charts": labels,
        "files": [path.read_text(encoding="utf-8") for path in (*folder.glob("*.csv"), folder / "network.geojson")],
        "workbook": [str(list(sheet.values)) for sheet in openpyxl.load_workbook(folder / "results.xlsx")],
    }
    for where, texts in read.items():
        text = "\n".join(texts).replace(str(tmp_path), "")
        assert len(text) > 100, where
        assert PAPERS_WORDS.findall(text) == [], where
    assert ",,\n" not in (folder / "columns.csv").read_text(encoding="utf-8")

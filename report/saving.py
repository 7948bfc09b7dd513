"""Writing a result's folder."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ..experiments.execution.designs import study_files
from ..experiments.execution.folder import DESIGN, RECORD, claim, publishing
from ..network.arguments import checking_arguments
from ..network.design import Design
from ..network.errors import InputError
from ..network.io.atomic import replacing
from ..network.io.design_files import read_design, write_design
from ..network.io.sheets.spreadsheet import write_csv, write_workbook
from ..network.result import Result
from ..network.wording import file_stems
from .record import record_of
from .source import ReportSource


@checking_arguments
def save(
    result: Result,
    folder: str | Path,
    *,
    options: Mapping[str, Any] | None = None,
    workbook: bool = False,
    overwrite: bool = False,
    report: bool = True,
) -> Path:
    """Writes a result's design, tables, figures and report.html into `folder`, in place of any earlier result there.

    `options` are recorded as how the result was made. `workbook` adds every table as results.xlsx, and
    `report=False` leaves out the page and its figures. A folder that holds anything else is refused, unless
    `overwrite` is true; even then no file of yours is lost. Returns the folder.
    """
    source = ReportSource(result)
    folder = claim(folder, overwrite)
    record = record_of(result, options or {})
    tables = source.tables | {"columns": source.columns}
    failure: BaseException | None = None
    with publishing(folder, spare=set(_names_in(record["options"]))) as draft:
        _write_designs(result, folder, draft)
        for name, table in tables.items():
            write_csv(table, draft / f"{name}.csv")
        if workbook:
            write_workbook(tables, draft / "results.xlsx")
        _write_network(source, draft)
        _write_json(record, draft / RECORD)
        if report:
            try:
                _write_report(_draw_report(source, record), draft)
            except (Exception, KeyboardInterrupt) as error:  # a long solve must not be lost for want of its pictures
                failure = error
    if failure is not None:
        failure.add_note(f"The tables are saved in {folder}, without the report.")
        raise failure
    return folder


def design_files(result: Any) -> dict[str, Design]:
    """The designs that a result's folder holds, by their paths in it."""
    if getattr(result, "design", None) is not None:
        return {DESIGN: result.design}
    files = study_files(_optimised(result)) if hasattr(result, "designs") else {}
    for case, stem in file_stems(getattr(result, "comparisons", ())).items():
        files |= study_files(_optimised(result.comparisons[case]), stem)
    return files


def _optimised(comparison: Any) -> dict[str, Design]:
    table = comparison.tables()["comparison"]
    return {name: comparison.designs[name] for name in table["design"][~table["given"] | table["baseline"]]}


def _write_designs(result: Any, folder: Path, draft: Path) -> None:
    files = design_files(result)
    for name, design in files.items():
        write_design(design, draft / name)
    # A design that the user edited in this folder, and then tested, stays as they wrote it.
    with suppress(InputError, OSError):
        if (
            DESIGN in files
            and (folder / DESIGN).is_file()
            and read_design(folder / DESIGN, result.case) == files[DESIGN]
        ):
            shutil.copyfile(folder / DESIGN, draft / DESIGN)


def _write_report(files: Mapping[str, bytes], draft: Path) -> None:
    """Writes all of the report's files or none, so that a disk with no room for them still takes the tables."""
    try:
        with ExitStack() as writing:
            for name, content in files.items():
                writing.enter_context(replacing(draft / name)).write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write the report: {error.strerror or error}.") from error


def _write_network(source: ReportSource, draft: Path) -> None:
    # Imported here because commands claim their folder before they load the solver.
    from .geojson import network_geojson

    if source.views:
        _write_json(network_geojson(source.views[-1]), draft / "network.geojson")


def _draw_report(source: ReportSource, record: Mapping[str, Any]) -> dict[str, bytes]:
    # Imported here because plotting takes longer to load than a small case takes to solve.
    from .pages.composing import compose
    from .pages.page import render_page

    contents = compose(source)
    images = {chart.name: chart.figure.png() for chart in contents.charts}
    page = render_page(contents, images, record, source.label.stand_ins).encode("utf-8", "replace")
    return {"report.html": page} | {f"figures/{name}.png": image for name, image in images.items()}


def _write_json(value: Any, path: Path) -> None:
    # A lone surrogate, as in the name of a file from another system, comes out as JSON's own escape for it.
    path.write_text(json.dumps(value, indent=1, ensure_ascii=False) + "\n", "utf-8", "backslashreplace")


def _names_in(option: Any) -> Iterator[str]:
    """Any text among the options may name an input, such as a design that an earlier result left in the folder."""
    if isinstance(option, str):
        yield option
    elif isinstance(option, dict | list):
        for item in option.values() if isinstance(option, dict) else option:
            yield from _names_in(item)

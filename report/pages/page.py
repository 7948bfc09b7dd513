"""report.html: one file, with its images, data and scripts inside it."""

import base64
import hashlib
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...network.wording import heading, listed, number
from ..contents import Chart, Explorer, PageContents, PageTable
from ..maps.canvas import bokeh_script
from ..maps.explorer import explorer_data

HYPHENATED = re.compile(r"(?<!\S)(?=\S*-)(\S{1,24})(?!\S)")


def render_page(
    contents: PageContents, images: Mapping[str, bytes], record: Mapping[str, Any], stand_ins: Mapping[str, str]
) -> str:
    """`images` holds each chart's PNG, and `stand_ins` the marks that figures show for text they cannot draw."""
    pages = Environment(
        loader=PackageLoader(str(__package__), "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    for kind in (Chart, Explorer, PageTable):
        pages.tests[kind.__name__] = lambda block, kind=kind: isinstance(block, kind)
    explorer = next((block for block in contents.blocks if isinstance(block, Explorer)), None)
    scripts = [_script("tables.js"), *([bokeh_script(), _script("explorer.js")] if explorer else [])]
    # A study of several cases is not headed by the first of them.
    case = None if "cases" in record["result"] else record["case"]
    return pages.get_template("page.html").render(
        contents=contents,
        answer=_paragraphs(contents.answer[: contents.opening]),
        findings=_paragraphs(contents.answer[contents.opening or len(contents.answer) :]),
        sections=[section for section in contents.sections if section.blocks],
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        explorer=explorer and explorer_data(explorer),
        scripts=scripts,
        digests=" ".join(map(_digest, scripts)),
        case=case,
        facts=_facts(record, case),
        stand_ins=stand_ins,
    )


def _script(name: str) -> str:
    return (files(str(__package__)) / name).read_text(encoding="utf-8")


def _digest(script: str) -> str:
    """The page's policy lets only these scripts run, so that no name could, even if it were not escaped."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _paragraphs(sentences: Sequence[str]) -> list[list[str]]:
    """Short sentences run together, so that the answer reads as prose and not as a list.

    Every second part of a paragraph is a word that must not break at its hyphen, such as R-Wuhan or --gap.
    """
    paragraphs: list[str] = []
    for sentence in sentences:
        if paragraphs and len(paragraphs[-1]) + len(sentence) <= 230:
            paragraphs[-1] += f" {sentence}"
        else:
            paragraphs.append(sentence)
    return [HYPHENATED.split(paragraph) for paragraph in paragraphs]


def _facts(record: Mapping[str, Any], case: Mapping[str, Any] | None) -> list[tuple[str, str]]:
    facts = [("Version", f"evbnet {record['version']}")]
    facts += [
        ("Case hash (SHA-256)", f"{name}: {digest}") for name, digest in record["result"].get("cases", {}).items()
    ]
    if case:
        facts += [("Case", case["name"]), ("Case hash (SHA-256)", case["fingerprint"])]
    if case and "comparison" not in record["result"]:  # a comparison has budgets and penalties of its own
        budget = "no limit" if case["budget"] is None else number(case["budget"])
        own = case.get("chemistry_penalties", {}) | case.get("product_penalties", {})
        penalties = [f"{number(amount)} for {name}" for name, amount in own.items()]
        penalty = listed(penalties) or f"{number(case['penalty'])} a battery"
        facts.append(("Case settings", f"budget {budget}; penalty {penalty}"))
    # An option left at None has a default that is not "none", such as the time limit's.
    given = {name: value for name, value in record["options"].items() if value not in (None, [])}
    options = "; ".join(f"{heading(name).lower()}: {_option(value)}" for name, value in given.items())
    seed = record["seed"]
    return [*facts, ("Seed", "not recorded" if seed is None else str(seed)), ("Options", options or "none recorded")]


def _option(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return listed([_option(item) for item in value])
    if isinstance(value, float):
        return f"{value:.12g}"
    return "no limit" if value is None else str(value)

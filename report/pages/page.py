"""report.html: one file, with its images inside it and no scripts."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...network.wording import heading, listed, number
from ..contents import Chart, Contents, Table


def render_page(
    contents: Contents, images: Mapping[str, bytes], record: Mapping[str, Any], stand_ins: Mapping[str, str]
) -> str:
    """`images` holds each chart's PNG, and `stand_ins` the marks that figures show for text they cannot draw."""
    pages = Environment(
        loader=PackageLoader(str(__package__), "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.tests.update(chart=lambda block: isinstance(block, Chart), table=lambda block: isinstance(block, Table))
    # A study of several cases is not headed by the first of them.
    case = None if "cases" in record["result"] else record["case"]
    return pages.get_template("page.html").render(
        contents=contents,
        paragraphs=_paragraphs(contents.answer),
        sections=[section for section in contents.sections if section.blocks],
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        case=case,
        facts=_facts(record, case),
        stand_ins=stand_ins,
    )


def _paragraphs(sentences: Sequence[str]) -> list[str]:
    """Short sentences run together, so that the answer reads as prose and not as a list."""
    paragraphs: list[str] = []
    for sentence in sentences:
        if paragraphs and len(paragraphs[-1]) + len(sentence) <= 230:
            paragraphs[-1] += f" {sentence}"
        else:
            paragraphs.append(sentence)
    return paragraphs


def _facts(record: Mapping[str, Any], case: Mapping[str, Any] | None) -> list[tuple[str, str]]:
    facts = [("Version", f"evbnet {record['version']}")]
    facts += [
        ("Case hash (SHA-256)", f"{name}: {digest}") for name, digest in record["result"].get("cases", {}).items()
    ]
    if case:
        budget = "no limit" if case["budget"] is None else number(case["budget"])
        facts += [
            ("Case", case["name"]),
            ("Case hash (SHA-256)", case["fingerprint"]),
            ("Case settings", f"budget {budget}; penalty {number(case['penalty'])} a battery"),
        ]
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

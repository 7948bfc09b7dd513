"""report.html: one file, with its images inside it and no scripts."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from .contents import Chart, Contents, Table
from .wording import heading, listed, number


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
    return pages.get_template("page.html").render(
        contents=contents,
        paragraphs=_paragraphs(contents.answer),
        sections=[section for section in contents.sections if section.blocks],
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        case=record["case"],
        facts=_facts(record),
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


def _facts(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    case = record["case"]
    facts = [("Version", f"evbnet {record['version']}")]
    if case:
        budget = "no limit" if case["budget"] is None else number(case["budget"])
        facts += [
            ("Case", case["name"]),
            ("Case hash (SHA-256)", case["fingerprint"]),
            ("Case settings", f"budget {budget}; penalty {number(case['penalty'])} a battery"),
        ]
    options = "; ".join(f"{heading(name).lower()}: {_option(value)}" for name, value in record["options"].items())
    seed = record["seed"]
    return [*facts, ("Seed", "not recorded" if seed is None else str(seed)), ("Options", options or "none recorded")]


def _option(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return listed([_option(item) for item in value]) or "none"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value)

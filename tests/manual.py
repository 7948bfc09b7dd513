"""The pages of the manual, and their parts."""

from functools import cache

import pytest
from known import ROOT
from markdown_it import MarkdownIt

DOCS = ROOT / "docs"
NOTEBOOK = DOCS / "research.ipynb"
PAGES = [ROOT / "README.md", *sorted((ROOT / "data").rglob("*.md")), *sorted(DOCS.rglob("*.md"))]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


@cache
def blocks(page):
    """Markdown's tokens: a code block is a `fence`, and a paragraph, heading or cell is an `inline` with children."""
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def spans(page, kind):
    return [span for block in blocks(page) for span in block.children or () if span.type == kind]


def fences(page, *languages):
    return [block for block in blocks(page) if block.type == "fence" and block.info in languages]

"""What the manual points to is there: pages, headings, files, commands, flags and Python names."""

import re
import runpy
import shlex
from importlib import import_module

from known import ROOT
from manual import DOCS, PAGES, blocks, each, fences, spans

from evbnet.cli.parser import COMMANDS, OPTIONS, parse

PACKAGES = "network|optimizer|simulator|experiments|data"
FLAGS = {flag for name, details in OPTIONS.items() for flag in (name, *details.get("also", ())) if flag[:2] == "--"}
BENCHMARK_FLAGS = set(re.findall(r'"(--[\w-]+)"', (ROOT / "benchmarks" / "__main__.py").read_text(encoding="utf-8")))


def links(page):
    """Each local link, as its file and its heading."""
    addresses = [span.attrs["href"] for span in spans(page, "link_open")]
    addresses += [span.attrs["src"] for span in spans(page, "image")]
    local = (address.partition("#") for address in addresses if not address.startswith("https://"))
    return [((page.parent / path).resolve() if path else page.resolve(), anchor) for path, _, anchor in local]


def anchors(page):
    parts = blocks(page)
    headings = (parts[at + 1].content for at, part in enumerate(parts) if part.type == "heading_open")
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def code(page):
    return [span.content for span in spans(page, "code_inline")]


@each(PAGES)
def test_every_link_leads_somewhere(page):
    broken = [(file, to) for file, to in links(page) if not file.exists() or (to and to not in anchors(file))]
    assert broken == []


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    linked = {file for page in PAGES for file, _ in links(page)}
    assert {picture.resolve() for picture in DOCS.rglob("*.png")} - linked == set()
    assert {page.resolve() for page in DOCS.rglob("*.md")} - {file for file, _ in links(ROOT / "README.md")} == set()


@each(PAGES)
def test_the_source_files_and_python_names_exist(page):
    text = " ".join(code(page))
    paths = re.findall(rf"(?<![\w/])(?:{PACKAGES}|report|cli|tests|benchmarks)/[\w/]*(?:\.py)?", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []
    names = re.findall(rf"(?<![\w/-])({PACKAGES})\.(?!(?:geojson|png|pdf|html|py|md)\b)(\w+)", text)
    assert [name for name in names if not hasattr(import_module(f"evbnet.{name[0]}"), name[1])] == []


@each(PAGES)
def test_the_commands_and_flags_exist(page):
    takes = {command.__name__: {*options, "--help"} for command, options in COMMANDS.items()}
    for words in (text.removeprefix("evbnet ").split() for text in code(page)):
        flags = {word.strip("[],") for word in words if re.match(r"\[?--\w", word)}
        if words[0] in takes:
            assert flags <= takes[words[0]], words
        elif words[0].startswith("--"):
            assert flags <= FLAGS | BENCHMARK_FLAGS | {"--help", "--version"}, words
    assert {text.split()[1] for text in code(page) if re.match("evbnet [a-z]", text)} <= set(takes)
    for line in (line for block in fences(page, "text") for line in block.content.splitlines()):
        if line.startswith("evbnet "):  # too slow to run, or in need of a cluster
            assert parse(shlex.split(line, comments=True)[1:]).perform in COMMANDS


def test_every_command_and_flag_is_in_the_manual():
    text = " ".join(text for page in PAGES for text in code(page))
    others = (
        options for command, options in COMMANDS.items() if command.__name__ != "generate"
    )  # --help has its sizes
    flags = {name for options in others for name in options if name.startswith("--")}
    assert flags - set(re.findall(r"--[\w-]+", text)) == set()
    assert {command.__name__ for command in COMMANDS} <= {text.split()[0] for text in code(DOCS / "commands.md")}


def test_the_python_reference_is_current():
    page = runpy.run_path(str(DOCS / "reference.py"))["reference_page"]()
    assert (DOCS / "python.md").read_text(encoding="utf-8") == page, "Run: python docs/reference.py"


def test_every_public_name_has_a_docstring():
    packages = [import_module(f"evbnet.{package}") for package in PACKAGES.split("|")]
    texts = {name: getattr(package, name).__doc__ for package in packages for name in package.__all__}
    # A dataclass without one gets its signature instead.
    assert [name for name, text in texts.items() if not text or text.startswith(f"{name}(")] == []

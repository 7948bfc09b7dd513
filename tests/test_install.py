"""evbnet as users get it: installed away from the checkout."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import distribution, packages_distributions
from pathlib import Path

import pytest
from known import PUBLIC, ROOT, expected, needs_public, thorough
from packaging.requirements import Requirement

from evbnet.cli.parser import COMMANDS

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
FOLDERS = list(PROJECT["tool"]["setuptools"]["package-dir"].values())
INHERITED = ("PYTHONPATH", "GIT_", "MAKEFLAGS", "VENV")
"""Variables of the checkout, and of the make that runs these tests."""
CLEAN = {name: value for name, value in os.environ.items() if not name.startswith(INHERITED)}


def call(*arguments, cwd, **variables):
    line = [str(argument) for argument in arguments]
    done = subprocess.run(line, cwd=cwd, env=CLEAN | variables, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel_of(source):
    """By way of the sdist, and without what git would leave out of a clone."""
    if shutil.which("git"):
        for step in (["init"], ["clean", "-fdX"]):
            call("git", *step, cwd=source)
    call(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    return next(source.glob("dist/*.whl"))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A new virtual environment with evbnet and no extra. Requirements are borrowed from this one."""
    source, home = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("an environment")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    venv.create(home, symlinks=True)
    (packages(home) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", "--no-compile"]
    call(home / "bin" / "python", "-m", "pip", "install", *offline, wheel_of(source), cwd=home)
    shutil.rmtree(source)
    (home / "required").mkdir()
    for name, path in required_files(PROJECT["project"]["dependencies"]).items():
        (home / "required" / name).symlink_to(path)
    (packages(home) / "borrowed.pth").write_text(str(home / "required"))
    return home


def required_files(requirements):
    """The top-level files and folders of these distributions, and of all that they require in turn."""
    found, seen, waiting = {}, set(), list(requirements)
    while waiting:
        needed = Requirement(waiting.pop())
        if needed.name not in seen and (needed.marker is None or needed.marker.evaluate({"extra": ""})):
            seen.add(needed.name)
            package = distribution(needed.name)
            tops = {line.split(",")[0].split("/")[0] for line in package.read_text("RECORD").splitlines()}
            found |= {top: package.locate_file(top) for top in tops - {"..", "__pycache__"}}
            waiting += package.requires or []
    return found


def packages(home):
    return Path(sysconfig.get_path("purelib", "venv", {"base": home}))


def test_a_wheel_installs_every_file_and_only_under_evbnet(plain):
    site = packages(plain)
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"evbnet", "borrowed.pth"}
    assert {path.name for path in (site / "evbnet").iterdir()} == set(FOLDERS)
    ours = [path for name in FOLDERS for path in (ROOT / name).rglob("*") if "__pycache__" not in path.parts]
    assert [path for path in ours if path.is_file() and not (site / "evbnet" / path.relative_to(ROOT)).exists()] == []
    where = call(plain / "bin" / "python", "-c", "import evbnet.data as d; print(d.__file__)", cwd=plain)
    assert Path(where.strip()).is_relative_to(site)
    assert call(plain / "bin" / "evbnet", "--version", cwd=plain).split() == ["evbnet", PROJECT["project"]["version"]]


JOBS = [
    "run line --replications 50 --workbook",
    "new line.xlsx --from line",
    "check line.xlsx",
    "generate synthetic --zones 3",
    "export line.xlsx line.mps",
    "optimize line.xlsx --out plan",
    "evaluate line plan/design.json",
    "validate line plan/design.json --replications 2 --realism all",
    "drill line plan/design.json outage-14",
    "stress line plan/design.json --pairs 0",
    "compare line --risk-weights 0,1 --baselines --replications 2 --workers 1",
    "tune line plan/design.json --replications 2 --workers 1",
    "paper --cases line --gap 0.5 --replications 2 --workers 1",
]


def test_it_runs_every_command(plain, tmp_path):
    """As on a slim image, where no other program is to be found. One process serves all, to import only once."""
    script = """if True:
        import sys
        from evbnet.cli import main
        from evbnet.report import saving
        for line in sys.argv[1:]:
            assert main(line.split()) == 0, line
            saving._draw_report = lambda *_: {}  # one report shows that its libraries are installed
    """
    assert {line.split()[0] for line in JOBS} == {command.__name__ for command in COMMANDS}
    call(plain / "bin" / "python", "-W", "error", "-c", script, *JOBS, cwd=tmp_path, PATH=str(plain / "bin"))
    folder = tmp_path / "evbnet-results" / "run-line"
    answer = json.loads((folder / "result.json").read_text())["result"]
    assert answer["optimize"]["total_cost"] == pytest.approx(expected("line", 0)["total_cost"], rel=0.002)
    assert answer["validate"]["consistent"]
    assert {"design.json", "report.html", "replications.csv", "results.xlsx"} <= {p.name for p in folder.iterdir()}


@needs_public
@thorough
def test_it_runs_us49(plain, tmp_path):
    line = plain / "bin" / "evbnet", "run", PUBLIC / "us49", "--json"
    answer = json.loads(call(*line, cwd=tmp_path, PATH=str(plain / "bin")))
    assert answer["optimize"]["total_cost"] == pytest.approx(857_128, rel=0.002)  # Cui, Ouyang and Shen (2010)
    assert answer["validate"]["consistent"]
    assert (tmp_path / "evbnet-results" / "run-us49" / "report.html").is_file()


def test_workers_end_with_neither_psutil_nor_pgrep(plain, tmp_path):
    script = """if True:
        import importlib.util, os, shutil
        from evbnet.experiments.execution.runner import Runner
        from evbnet.experiments.execution.workers import WorkerError
        assert not importlib.util.find_spec("psutil") and not shutil.which("pgrep")
        with Runner(2) as runner:
            print(list(runner.map("", abs, [-1, -2], [1, 1])))
        try:
            with Runner(2) as runner:
                list(runner.map("", os._exit, [1, 1], [1, 1]))
        except WorkerError:
            print("lost")
    """
    said = call(plain / "bin" / "python", "-c", script, cwd=tmp_path, PATH=str(plain / "bin"))
    assert said == "[1, 2]\nlost\n"


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_finds_its_tools_in_a_path_with_a_space(tmp_path):
    """The tools are stand-ins that say how they were called, since the real ones would run this suite again."""
    tools = tmp_path / "my projects" / ".venv" / "bin"
    tools.mkdir(parents=True)
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path / "my projects")
    for name in ("python", "evbnet", "ruff", "mypy"):
        sees = "test -f evbnet/pyproject.toml && " * (name == "mypy")
        (tools / name).write_text(f'#!/bin/sh\n{sees}echo {name} "$1" "$2"\n')
        (tools / name).chmod(0o755)
    said = call("make", "--silent", "demo", "test", "lint", cwd=tmp_path / "my projects").splitlines()
    assert {"evbnet run paper-47", "python -m pytest", "mypy --config-file evbnet/pyproject.toml"} <= set(said)


def test_every_import_is_a_declared_dependency():
    """One that another dependency happens to bring may go with its next release."""
    extras = PROJECT["project"]["optional-dependencies"]
    requirements = [*PROJECT["project"]["dependencies"], *extras["cluster"], "distributed"]
    declared = {re.match(r"[\w-]+", requirement)[0].lower() for requirement in requirements}
    imported = set()
    for path in (path for name in FOLDERS for path in (ROOT / name).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    providers = packages_distributions()
    outside = imported - sys.stdlib_module_names
    assert {name for name in outside if not declared & {d.lower() for d in providers.get(name, [name])}} == set()

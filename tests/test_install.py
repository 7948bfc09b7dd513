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
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from known import PUBLIC, ROOT, expected, needs_public

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
FOLDERS = list(PROJECT["tool"]["setuptools"]["package-dir"].values())
CLEAN = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}


def call(*arguments, cwd):
    done = subprocess.run([str(a) for a in arguments], cwd=cwd, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def from_wheel(source):
    call(sys.executable, "-m", "build", "--no-isolation", cwd=source)  # by way of the sdist
    return next(source.glob("dist/*.whl"))


def from_git(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*author, "commit", "--no-verify", "-m", "Test"]):
        call("git", *step, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.fixture(scope="module", params=[from_wheel, from_git])
def environment(request, tmp_path_factory):
    """A new virtual environment with evbnet in it. To save a download, it borrows this one's other packages."""
    source, home = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("environment")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    venv.create(home, symlinks=True)
    (packages(home) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    call(home / "bin" / "python", "-m", "pip", "install", *offline, request.param(source), cwd=home)
    shutil.rmtree(source)
    return home


def packages(home):
    return Path(sysconfig.get_path("purelib", "venv", {"base": home}))


def test_every_file_is_installed_and_only_under_evbnet(environment):
    site = packages(environment)
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"evbnet", "borrowed.pth"}
    ours = [path for name in FOLDERS for path in (ROOT / name).rglob("*") if "__pycache__" not in path.parts]
    assert [path for path in ours if path.is_file() and not (site / "evbnet" / path.relative_to(ROOT)).exists()] == []
    where = call(environment / "bin" / "python", "-c", "import evbnet.data as d; print(d.__file__)", cwd=environment)
    assert Path(where.strip()).is_relative_to(site)


def test_it_runs_tiny(environment, tmp_path):
    answer = json.loads(call(environment / "bin" / "evbnet", "run", "tiny", "--json", cwd=tmp_path))
    assert answer["optimize"]["total_cost"] == pytest.approx(expected("tiny", 300_000)["total_cost"], rel=0.002)
    assert answer["validate"]["consistent"]
    folder = tmp_path / "evbnet-results" / "run-tiny"
    assert {"design.json", "report.html", "replications.csv"} <= {path.name for path in folder.iterdir()}


@needs_public
def test_it_runs_us49(environment, tmp_path):
    answer = json.loads(call(environment / "bin" / "evbnet", "run", PUBLIC / "us49", "--json", cwd=tmp_path))
    assert answer["optimize"]["total_cost"] == pytest.approx(857_128, rel=0.002)  # Cui, Ouyang and Shen (2010)
    assert answer["validate"]["consistent"]
    assert (tmp_path / "evbnet-results" / "run-us49" / "report.html").is_file()


def test_every_import_is_a_declared_dependency():
    """The environments above borrow their packages, so they would not notice one that is missing."""
    extras = PROJECT["project"]["optional-dependencies"]
    requirements = [*PROJECT["project"]["dependencies"], *extras["cluster"], "distributed"]
    declared = {re.match(r"[\w-]+", requirement)[0].lower() for requirement in requirements}
    imported = set()
    for path in (path for name in FOLDERS for path in (ROOT / name).rglob("*.py") if "benchmarks" not in path.parts):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    providers = packages_distributions()
    outside = imported - sys.stdlib_module_names
    assert {name for name in outside if not declared & {d.lower() for d in providers.get(name, [name])}} == set()

"""Imports go one way, and no files import each other in a ring: not even in a function or for type checking."""

import ast
from functools import cache

import networkx as nx
import pytest
from known import ROOT

LAYERS = ["data", "network", "optimizer", "simulator", "experiments", "report", "cli"]
OFFERED_BY_NAME = ("experiments", "report")
"""`evbnet.experiments` offers `save`, `figures` and `load`, which it imports on first use."""


def import_graph(root):
    """An edge from each module to each module of the project that it names in an import."""
    files = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for layer in LAYERS
        for path in (root / layer).rglob("*.py")
    }
    graph = nx.DiGraph()
    for module, path in files.items():
        for name in imported_names(path, ["evbnet", *path.parent.relative_to(root).parts]):
            inside = name.removeprefix("evbnet.") if name.startswith("evbnet.") else ""
            target = inside if inside in files else inside.rpartition(".")[0]
            if target in files and target != module:
                graph.add_edge(module, target)
    graph.remove_edges_from([OFFERED_BY_NAME])
    return graph


def imported_names(path, package):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)


def upward(graph):
    layer = {module: LAYERS.index(module.split(".")[0]) for module in graph}
    return sorted(f"{module} imports {target}" for module, target in graph.edges if layer[module] < layer[target])


def rings(graph):
    knots = (graph.subgraph(knot) for knot in nx.strongly_connected_components(graph) if len(knot) > 1)
    return sorted(" -> ".join(module for module, _ in nx.find_cycle(knot, min(knot))) for knot in knots)


ours = cache(lambda: import_graph(ROOT))


def test_a_folder_imports_only_from_those_before_it():
    assert upward(ours()) == []


def test_no_files_import_each_other_in_a_ring():
    assert rings(ours()) == []


@pytest.mark.parametrize(
    "source",
    [
        "from ..optimizer.solve import optimize",
        "import evbnet.optimizer.solve",
        "def later():\n    from ..optimizer import solve",
        "if TYPE_CHECKING:\n    from evbnet.optimizer.solve import Solution",
    ],
)
def test_both_checks_see_an_import_however_it_is_written(tmp_path, source):
    for name, text in {"network/case.py": source, "optimizer/solve.py": "from ..network.case import Case"}.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    graph = import_graph(tmp_path)
    assert upward(graph) == ["network.case imports optimizer.solve"]
    assert rings(graph) == ["network.case -> optimizer.solve"]

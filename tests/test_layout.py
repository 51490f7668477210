"""The shape of the source that docs/architecture.md describes. Late and type-only imports count too."""

import ast
import re
import tomllib
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest
from manual import ROOT, text_of

from wearlab._moved import MOVED

SOURCE = ("datasets", "stages", "pipeline")


def imports_of(path):
    """Each imported thing by its whole dotted name."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


def imports_under(folder):
    return {name for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)}


def pipeline_graph():
    """For each package and loose module of `pipeline`, the others that it imports."""
    graph = defaultdict(set)
    for path in (ROOT / "pipeline").rglob("*.py"):
        part = path.relative_to(ROOT / "pipeline").parts[0].removesuffix(".py")
        names = (name.split(".") for name in imports_of(path) if name.startswith("wearlab.pipeline."))
        graph[part] |= {name[2] for name in names} - {part}
    return graph


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("datasets", ("wearlab.stages", "wearlab.pipeline", "hydra", "omegaconf", "mlflow")),
        ("stages", ("wearlab.pipeline", "hydra", "omegaconf", "mlflow")),
    ],
)
def test_imports_go_one_way(package, forbidden):
    imported = imports_under(package)
    assert any(name.startswith("numpy") for name in imported)
    assert not [name for name in imported if name.startswith(forbidden)]


def test_pipeline_has_few_loose_modules():
    assert len(list(ROOT.glob("pipeline/[!_]*.py"))) <= 8


def test_pipeline_has_no_circle_of_imports():
    graph = pipeline_graph()
    assert "tasks" in graph["runner"]
    assert set(TopologicalSorter(graph).static_order()) == graph.keys()


def test_the_core_knows_no_dataset():
    kinds = ("public", "simulated", "folder", "images")
    core = [
        *ROOT.glob("pipeline/*.py"),
        *(ROOT / "pipeline/tasks" / name for name in ("base.py", "classification.py")),
    ]
    for path in core:
        assert not [
            name
            for name in imports_of(path)
            if name.startswith(tuple(f"wearlab.datasets.{kind}" for kind in kinds))
        ]


def test_our_own_code_uses_no_old_path():
    old = tuple(f"wearlab.{path.replace(':', '.')}." for path in MOVED)
    imported = {name for folder in (*SOURCE, "benchmarks", "examples") for name in imports_under(folder)}
    assert [name for name in imported if f"{name}.".startswith(old)] == []


def test_every_package_is_in_the_wheel():
    inits = (path for folder in (*SOURCE, "conf") for path in (ROOT / folder).rglob("__init__.py"))
    packages = {".".join(["wearlab", *path.parent.relative_to(ROOT).parts]) for path in inits}
    assert set(tomllib.loads(text_of("pyproject.toml"))["tool"]["setuptools"]["packages"]) == packages | {
        "wearlab"
    }


def test_the_architecture_page_lists_each_part_above_what_it_imports():
    table = text_of("docs/architecture.md").split("only those below it")[1].split("##")[0]
    listed = re.findall(r"`(\w+)", " ".join(re.findall(r"^\|(.*?)\|", table, re.MULTILINE)))
    graph = pipeline_graph()
    assert set(listed) == graph.keys() - {"__init__"}
    for position, part in enumerate(listed):
        assert graph[part] <= set(listed[position + 1 :]), part

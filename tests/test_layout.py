import ast
import re
import subprocess
import sys
import tomllib
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "flh2edu"
ORDER = [
    "_numerics",
    "core",
    "paper figures",
    "methods",
    "examples io",
    "widgets",
    "course",
    "serving",
    "cli",
]
LAYERS = {name: level for level, names in enumerate(ORDER) for name in names.split()}
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    """The full name of everything that a module imports, wherever in it."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from (f"{source}.{alias.name}" for alias in node.names)


def package_of(name):
    parts = name.split(".")
    return parts[1] if parts[0] == "flh2edu" and len(parts) > 1 and parts[1] in LAYERS else None


def own_imports(module):
    for name in imports(module):
        if package_of(name):
            yield name


CROSSINGS = [
    (module, name)
    for module in filter(package_of, TREES)
    for name in own_imports(module)
    if package_of(name) != package_of(module)
]


def test_imports_point_one_way():
    assert len(CROSSINGS) > 100
    assert not [pair for pair in CROSSINGS if LAYERS[package_of(pair[1])] >= LAYERS[package_of(pair[0])]]


def test_a_package_takes_only_what_another_declares():
    assert not [pair for pair in CROSSINGS if any(part[0] == "_" for part in pair[1].split(".")[2:])]


def test_no_package_reads_anothers_private_attributes():
    defined, used = defaultdict(set), defaultdict(set)
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                defined[node.name].add(package_of(module))
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined[node.id].add(package_of(module))
            elif isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr, re.IGNORECASE):
                (used if isinstance(node.ctx, ast.Load) else defined)[node.attr].add(package_of(module))
    assert len(used) > 50
    assert not {name: users for name, users in used.items() if defined[name] and users - defined[name]}


def test_no_modules_import_each_other_in_a_circle():
    def module_of(name):
        return next(found for found in (name, f"{name}.__init__", *parents(name)) if found in TREES)

    def parents(name):
        return name.rpartition(".")[0], name.rpartition(".")[0] + ".__init__"

    graph = {module: set(map(module_of, own_imports(module))) - {module} for module in TREES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES)


def test_each_name_has_one_class():
    classes = (node for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert not [name for name, count in Counter(node.name for node in classes).items() if count > 1]


def test_the_library_loads_only_numpy_scipy_and_threadpoolctl():
    script = (
        "import sys, numpy, scipy.linalg, scipy.sparse.csgraph, threadpoolctl; before = set(sys.modules)\n"
        "import flh2edu as fl; fl.reduce(fl.examples.load('two-modes'), 2, (0, 1.7), 'gawronski').error\n"
        "print(*set(sys.modules) - before)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {name.split(".")[0] for name in loaded} - sys.stdlib_module_names <= {"flh2edu", "numpy", "scipy"}
    assert not {"scipy.signal", "scipy.optimize", "flh2edu.widgets"} & set(loaded)


def test_every_import_is_declared():
    def plain(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {plain(line) for line in project["dependencies"] + project["optional-dependencies"]["peers"]}
    names = {name.split(".")[0] for module in TREES for name in imports(module)}
    providers = packages_distributions()
    outside = names - sys.stdlib_module_names - {"flh2edu"}
    assert not {name for name in outside if not declared & set(map(plain, providers.get(name, [name])))}

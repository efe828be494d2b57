import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LAYERS = {"core": 0, "methods": 1, "examples": 2, "io": 2, "widgets": 3, "course": 4, "serving": 5, "cli": 6}


def imports(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    checked = 0
    for path in (ROOT / "flh2edu").rglob("*.py"):
        own = path.relative_to(ROOT / "flh2edu").parts[0].removesuffix(".py")
        for name in imports(path):
            top, other = [*name.split("."), ""][:2]
            if top == "flh2edu" and own in LAYERS and other in LAYERS and other != own:
                assert LAYERS[other] < LAYERS[own], f"{path} imports {name}"
                checked += 1
    assert checked > 50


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
    names = {name.split(".")[0] for path in (ROOT / "flh2edu").rglob("*.py") for name in imports(path)}
    providers = packages_distributions()
    outside = names - sys.stdlib_module_names - {"flh2edu"}
    assert not {name for name in outside if not declared & set(map(plain, providers.get(name, [name])))}

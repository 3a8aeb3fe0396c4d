"""The boundaries: which layer may import which, and what a module may touch in another."""

import ast
from collections import Counter

import pytest
from running import ROOT

SIBLINGS = {"strategies", "problems", "comparisons"}
# Each part of swarmkit may import those in earlier lines. A part that is not listed fails the test.
LAYERS = [
    {"arrays", "errors"},
    {"validation"},
    {"io"},
    {"space"},
    {"models"},
    {"core"},
    {"plugins", "documents"},
    {"checkpoint"},
    {"machine"},
    {"optimizer"},
    {"study"},
    {"runners", "testing"},
    {"adapters", "drive"},
    {"cli", "old_pickles"},
    {"__init__", "__main__"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
# The deepest layer that each sibling may use. A sibling never imports another.
DEPTH_OF_SIBLINGS = {"strategies": DEPTH["core"], "problems": DEPTH["cli"], "comparisons": DEPTH["runners"]}
SOURCES = sorted(path for folder in ("swarmkit", *SIBLINGS) for path in (ROOT / folder).rglob("*.py"))
TREES = {path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES}


def imports(path, tree):
    """What a file imports from swarmkit, each as a list such as `["io", "text", "decode"]`."""
    package = path.parts[:-1] if path.parts[0] == "swarmkit" else ("swarmkit", *path.parts[:-1])
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            names = [[*base, *filter(None, (node.module or "").split(".")), one.name] for one in node.names]
        for name in names:
            assert name[0] not in SIBLINGS, f"{path} would import a user's own {name[0]}.py"
            if name[0] == "swarmkit" and len(name) > 1 and name[1] != "__version__":
                yield name[1:]


def forbidden_imports(path, tree):
    own = path.parts[0] if path.parts[0] in SIBLINGS else path.parts[1].removesuffix(".py")
    deepest = DEPTH_OF_SIBLINGS[own] if own in SIBLINGS else DEPTH[own] - 1
    return [
        f"{path}: {'.'.join(name)}"
        for name in imports(path, tree)
        if (name[0] != own and DEPTH.get(name[0], len(LAYERS)) > deepest) or name[-1].startswith("_")
    ]


def foreign_private_names(path, tree):
    """Private attributes that a module uses on something other than `self`, and does not define itself."""
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    own = {
        node.attr
        for node in attributes
        if isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
    }
    own |= {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    own |= {
        node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
    return [
        f"{path.as_posix()}: {ast.unparse(node)}"
        for node in attributes
        if node.attr.startswith("_")
        and not node.attr.endswith("__")
        and node.attr not in own | {"_replace", "_asdict", "_fields", "_make", "_exit"}
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    ]


def test_each_layer_imports_only_those_below_it():
    assert {path.parts[1].removesuffix(".py") for path in TREES if path.parts[0] == "swarmkit"} == set(DEPTH)
    assert [fault for pair in TREES.items() for fault in forbidden_imports(*pair)] == []


def test_no_module_reaches_into_anothers_private_names():
    # These libraries have no public way to what we need: a state to store, a trial's attributes, a cache,
    # a sheet's hidden rows.
    excused = ("strategies/cmaes.py: cma.", "swarmkit/adapters/optuna", "problems/compiling.py: dispatcher.")
    excused += ("swarmkit/io/workbooks.py: sheet._worksheet_path",)
    faults = [fault for pair in TREES.items() for fault in foreign_private_names(*pair)]
    assert [fault for fault in faults if not fault.startswith(excused)] == []


@pytest.mark.parametrize(
    ("path", "code"),
    [
        ("swarmkit/core/deep/new.py", "from ...study import Study"),
        ("swarmkit/machine/run.py", "def f():\n    import swarmkit.strategies.auto"),
        ("swarmkit/cli/ask.py", "from swarmkit.io.text import _MARKS"),
        ("comparisons/api.py", "from swarmkit.cli.options import echo_json"),
        ("strategies/de.py", "from swarmkit.problems.functions import classical"),
        ("strategies/de.py", "def f(agents):\n    return agents._keys"),
    ],
)
def test_these_checks_see_a_breach(path, code):
    path, tree = type(ROOT)(path), ast.parse(code)
    assert len(forbidden_imports(path, tree) + foreign_private_names(path, tree)) == 1


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_each_module_and_package_says_what_it_holds():
    assert [
        str(path) for path, tree in TREES.items() if not ast.get_docstring(tree) and path.stem != "__main__"
    ] == []

"""The direction of imports: siblings use the core, and the core finds them only by name."""

import ast

import pytest
from running import ROOT

SIBLINGS = {"strategies", "problems", "comparisons"}
LAYERS = {"adapters", "cli", "drive", "runners", "study", "testing"}


def imported(path):
    """The parts of swarmkit that a file imports, such as `errors` or `strategies`."""
    package = path.relative_to(ROOT).parts[:-1]
    package = package if package[0] == "swarmkit" else ("swarmkit", *package)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            names = [[*base, *filter(None, (node.module or "").split(".")), one.name] for one in node.names]
        for name in names:
            assert name[0] not in SIBLINGS, f"{path} would import a user's own {name[0]}.py"
            if name[0] == "swarmkit" and len(name) > 1:
                yield name[1]


@pytest.mark.parametrize("folder", ["swarmkit", *sorted(SIBLINGS)])
def test_no_folder_imports_a_sibling(folder):
    parts = {part for path in (ROOT / folder).rglob("*.py") for part in imported(path)}
    assert "errors" in parts
    assert parts & SIBLINGS <= {folder}


def test_the_state_machine_knows_nothing_of_what_drives_or_stores_it():
    files = [path for path in (ROOT / "swarmkit").glob("*.py") if not path.name.startswith("__")]
    files += (ROOT / "strategies").glob("*.py")
    assert {part for path in files for part in imported(path)} & LAYERS == set()

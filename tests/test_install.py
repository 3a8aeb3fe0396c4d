"""The wheel, as users get it. Its dependencies come from the environment that runs the tests."""

import csv
import os
import shutil
import sys
import zipfile

import pytest
from running import ROOT, python

SOURCES = ["swarmkit", "strategies", "problems", "comparisons"]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder / "source")
    flags = ["--no-index", "--no-deps", "--no-build-isolation", "--wheel-dir", folder]
    built = python("-m", "pip", "wheel", *flags, folder / "source")
    assert built.returncode == 0, built.stderr
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder


def dependencies():
    return [one for one in sys.path if one.endswith("-packages")]


def users_python(installed, *arguments, cwd):
    """With -S, so that the editable install of this checkout cannot stand in for a missing file."""
    path = os.pathsep.join([str(installed / "site"), *dependencies()])
    return python("-S", *arguments, cwd=cwd, env=os.environ | {"PYTHONPATH": path})


def test_the_wheel_has_every_file_and_its_types_under_one_name(installed):
    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*.*") if "__pycache__" not in path.parts}

    site = installed / "site"
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["swarmkit"]
    assert (site / "swarmkit/py.typed").exists()
    for name in SOURCES:
        assert files(installed / "source" / name) <= files(site / "swarmkit" / name.removeprefix("swarmkit"))


def test_it_reproduces_a_table_beside_a_users_own_modules(installed, tmp_path):
    for name in SOURCES[1:]:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the user\\'s own module was imported')")
    command = "-m swarmkit reproduce --quick --tables 7 --runs 1 --workers 1 --out results"
    done = users_python(installed, *command.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert len(list(csv.DictReader((tmp_path / "results/runs.csv").read_text().splitlines()))) == 10 * 7


def test_running_compiled_code_writes_nothing_into_the_install_folder(installed, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    before = set((installed / "site").rglob("*"))
    command = "-B -m swarmkit run f24 --strategy random --evaluations 30"
    done = users_python(installed, *command.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert set((installed / "site").rglob("*")) == before
    assert sys.platform != "linux" or list(tmp_path.rglob("*.nbi"))


def test_an_editable_install_works_beside_the_folder_that_release_0_2_leaves(installed, tmp_path):
    flags = ["--no-index", "--no-deps", "--no-build-isolation", "--target", tmp_path]
    built = python("-m", "pip", "install", *flags, "--editable", installed / "source")
    assert built.returncode == 0, built.stderr
    (tmp_path / "swarmkit/problems/power/powerflow/__pycache__").mkdir(parents=True)
    script = f"import site; site.addsitedir({str(tmp_path)!r}); import swarmkit; print(swarmkit.__file__)"
    done = python("-I", "-S", "-c", f"import sys; sys.path += {dependencies()!r}; {script}")
    assert done.stdout.strip() == str(installed / "source/swarmkit/__init__.py"), done.stderr


def test_it_works_from_the_checkouts_own_folder(installed):
    command = "-m swarmkit run f16 --strategy lshade --evaluations 2000 --seed 1"
    done = users_python(installed, *command.split(), cwd=installed / "source")
    assert "-1.0316" in done.stdout, done.stderr


@pytest.mark.parametrize(
    ("module", "use", "extra"),
    [
        ("cocoex", "swarmkit.get_problem('bbob-f1')", "coco"),
        ("optuna", "import swarmkit.adapters.optuna", "optuna"),
        ("gest_api", "import swarmkit.adapters.gest", "gest"),
    ],
)
def test_a_missing_extra_gets_the_command_that_installs_it(module, use, extra):
    done = python("-c", f"import sys, swarmkit; sys.modules[{module!r}] = None; {use}")
    assert f'pip install "swarmkit-opt[{extra}]"' in done.stderr.splitlines()[-1]

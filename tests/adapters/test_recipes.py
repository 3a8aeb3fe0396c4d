"""The recipes of docs/reference/adapters.md for hosts that the `test` extra leaves out."""

import importlib.util
import re

import pytest
from running import ROOT, python

PAGE = (ROOT / "docs/reference/adapters.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("host", ["xopt", "libensemble"])
def test_the_recipe_runs(host, tmp_path):
    [recipe] = [one for one in re.findall(r"^```py\n(.*?)^```", PAGE, re.M | re.S) if f"from {host}" in one]
    if importlib.util.find_spec(host) is None:
        pytest.skip(f"{host} is not installed")
    (tmp_path / "recipe.py").write_text(recipe, encoding="utf-8")
    done = python("recipe.py", cwd=tmp_path)
    assert done.returncode == 0, done.stderr

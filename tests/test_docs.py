"""Each page's examples run, in order, in a new folder with a copy of examples/.

A block with `title="name"` is written to that file. Of the others, `python` and `sh` blocks are run.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig

import attrs
import click
import pytest
from running import ROOT

import swarmkit
from swarmkit import strategies
from swarmkit.cli import root

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *MANUAL]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
SHELL_SYNTAX = re.compile(r"[|<>;&$*`#]")
RUN_HERE = """
def _command(*arguments):
    from swarmkit.cli import root

    assert not root.main(arguments, standalone_mode=False), arguments
"""


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def as_statements(script):
    """Our commands run in the page's process if they need no shell, since most of their time is start-up."""
    commands = script.replace("\\\n", "").splitlines()
    if SHELL_SYNTAX.search(script) or not all(command.startswith("swarmkit ") for command in commands):
        return [f"__import__('subprocess').run(['bash', '-ec', {script!r}], check=True)"]
    return [RUN_HERE, *(f"_command(*{shlex.split(command)[1:]!r})" for command in commands)]


def as_program(page):
    """One program, so that the page's Python blocks share their names."""
    lines = []
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            lines.append(f"__import__('pathlib').Path({title!r}).write_text({text!r}, encoding='utf-8')")
        elif language == "sh":
            lines += as_statements(text)
        elif language == "python":
            lines.append(text)
    return "\n".join(lines)


@pytest.mark.parametrize("page", [page for page in PAGES if as_program(page)], ids=name_of)
def test_the_examples_run(page, tmp_path):
    program = as_program(page)
    if "ngspice" in program and not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    if ("['bash', " in program or "'python3'" in program) and sys.platform == "win32":
        pytest.skip("some examples are for a POSIX shell")
    if "cec2022" in program:
        pytest.importorskip("minionpy")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "page.py").write_text(program, encoding="utf-8")
    environment = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    done = subprocess.run(
        [sys.executable, "page.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it needs bash")
@pytest.mark.parametrize("script", ["swarmkit run nothing", "true | false"])
def test_a_command_that_fails_is_a_failure_of_its_page(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises((AssertionError, subprocess.CalledProcessError)):
        exec("\n".join(as_statements(script)), {})


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_leads_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_table_of_pages_lists_every_page():
    section = (ROOT / "README.md").read_text(encoding="utf-8").partition("## Pages")[2].partition("\n## ")[0]
    listed = {ROOT / link for link in re.findall(r"\]\(([\w/-]+\.md)", section)}
    assert set(MANUAL) - listed == set()


def named_in(page):
    """The words of a page that are set as code."""
    prose = BLOCK.sub("", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    return {code.split()[0] for code in re.findall(r"`([^`]+)`", prose)}


def test_the_reference_names_every_command_and_all_that_swarmkit_exports():
    commands = root.list_commands(click.Context(root))
    assert {*commands, *swarmkit.__all__} - named_in("reference.md") == set()


def test_the_reference_names_every_strategy_and_its_parameters():
    classes = [getattr(strategies, name) for name in strategies.__all__]
    parameters = {field.name for one in classes for field in attrs.fields(one)}
    assert {*strategies.__all__, *parameters} - named_in("reference/strategies.md") == set()

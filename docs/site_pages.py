"""MkDocs hooks: the README as the home page, the menu, and the references of Python and of the commands.

The menu follows the README's table of pages. The two references are made from the docstrings and from the
commands' help, so that each thing is described once.
"""

import importlib
import os
import re
import shutil
from pathlib import Path

import click
from mkdocs.structure.files import File

from swarmkit.cli import root

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PUBLIC = ["", ".study", ".strategies", ".testing", ".comparisons", ".problems.power"]
PUBLIC += [f".adapters.{host}" for host in ("scipy", "optuna", "gest")]
LINK = re.compile(r"(?<=\]\()(?!https?:|#)([^)#\s]+)")


def on_startup(**_):
    """Lay the four source folders out as they are installed, since mkdocstrings reads files."""
    package = ROOT / "build/merged/swarmkit"
    shutil.rmtree(package, ignore_errors=True)
    shutil.copytree(ROOT / "swarmkit", package)
    for name in ("strategies", "problems", "comparisons"):
        shutil.copytree(ROOT / name, package / name)


def listed_pages():
    """The pages that the README's section "Pages" links to, in its order."""
    section = (ROOT / "README.md").read_text(encoding="utf-8").partition("## Pages")[2].partition("\n## ")[0]
    paths = dict.fromkeys((ROOT / link).resolve() for link in LINK.findall(section))
    return [path.relative_to(DOCS).as_posix() for path in paths if path.is_relative_to(DOCS)]


def on_config(config):
    pages = listed_pages()
    reference = [*(page for page in pages if page.startswith("reference")), "python.md", "commands.md"]
    config.nav = [
        {"Home": "index.md"},
        {"Guides": [page for page in pages if page.startswith("guides/")]},
        {"Reference": reference},
        {"Background": [page for page in pages if not page.startswith(("guides/", "reference"))]},
    ]


def on_files(files, config):
    def add(name, content):
        if files.get_file_from_path(name):
            files.remove(files.get_file_from_path(name))
        files.append(File.generated(config, name, content=content))

    def add_page(name, source):
        """Add a page whose links to the project's other files lead to listings of them."""

        def target(match):
            path = (source.parent / match[0]).resolve()
            if not path.exists():  # MkDocs reports the broken link
                return match[0]
            if not path.is_relative_to(DOCS):
                listed = f"source/{'-'.join(path.relative_to(ROOT).parts)}.md"
                add(listed, listing(path))
                path = DOCS / listed
            return Path(os.path.relpath(path, (DOCS / name).parent)).as_posix()

        add(name, LINK.sub(target, source.read_text(encoding="utf-8")))

    for page in DOCS.rglob("*.md"):
        add_page(page.relative_to(DOCS).as_posix(), page)
    add_page("index.md", ROOT / "README.md")
    add("python.md", python_reference())
    add("commands.md", command_reference())


def listing(path):
    """A file of the project, or a folder's files, as a page."""
    paths = [path] if path.is_file() else sorted(one for one in path.rglob("*.*") if one.suffix != ".pyc")
    blocks = [
        f"## {one.relative_to(ROOT)}\n\n````{one.suffix[1:]}\n{one.read_text(encoding='utf-8')}\n````"
        for one in paths
        if one.is_file()
    ]
    return "\n\n".join([f"# {path.name}", *blocks])


def python_reference():
    lines, seen = ["# Python reference"], []
    for module in (importlib.import_module(f"swarmkit{name}") for name in PUBLIC):
        lines.append(f"## {module.__name__}")
        for name in module.__all__:
            if not any(getattr(module, name) is one for one in seen):
                seen.append(getattr(module, name))
                lines.append(f"::: {module.__name__}.{name}")
                if module.__name__.endswith("strategies"):
                    lines[-1] += "\n    options: {members: false, inherited_members: false}"
    return "\n\n".join(lines)


def command_reference():
    parent, lines = click.Context(root, info_name="swarmkit", terminal_width=100), ["# Command reference"]
    for name in root.list_commands(parent):
        command = root.get_command(parent, name)
        lines += [f"## {name}", f"```text\n{command.get_help(click.Context(command, parent, name))}\n```"]
    return "\n\n".join(lines)

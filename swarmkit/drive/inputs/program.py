"""The user's command, templates and copied files, filled in for one candidate."""

import codecs
import functools
import hashlib
import json
import os
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from attrs import define, frozen

from swarmkit.errors import InputError, short_repr
from swarmkit.io.text import MEGABYTE, decode, read_bytes
from swarmkit.runners.jobs import Job
from swarmkit.space.space import Space
from swarmkit.space.variables import Choice

from .mistakes import check_for_mistakes
from .placeholders import COMMAND, Template
from .shells import check_stays_text

INPUT_FILE, OUTPUT_FILE, ERROR_FILE = "stdin.json", "stdout.txt", "stderr.txt"
MAX_TEMPLATE_BYTES = 256 * MEGABYTE
MAX_COPIED_FILES = 100_000

_MAX_HASHED_BYTES = MEGABYTE
_MAX_WATCHED_PATHS, _MAX_HASHED_FILES = 1000, 100
_FLAG = re.compile(r"--?[\w-]+=|")
_DEVICE_PATH = re.compile(r"/(?:dev(?!/shm\b)|proc|sys)/")  # /dev/shm is a disk like any other
# A path from the root, from `..` or from `{here}`, unless a placeholder or a shell's variable continues it.
_FIXED_PATH = re.compile(
    r"(?:\{here\}|(?<![\w.:/}~)])(?:\.\.)?)(?:/[\w.+@-]++)++(?![{$/])|\{here\}/?(?![^\s\"';])"
)
# On Windows, a path may also begin with a drive or a server, and have either separator.
_FIXED_WINDOWS_PATH = re.compile(
    r"(?:\{here\}|(?<![\w.:/\\}~)%])(?:\.\.|[A-Za-z]:|\\(?=\\))?)(?:[/\\]{1,2}+[\w.+@~-]++)++(?![{$%/\\])"
    r"|\{here\}[/\\]?(?![^\s\"';])"
)


@define(eq=False)
class Launch(Job):
    """What the program is given for one candidate, apart from the copied files."""

    params: dict[str, Any]
    id: int
    """What the program gets as `{id}`."""
    command: list[str]
    files: dict[str, bytes]
    stdin: str
    """The name of the file that is its standard input."""
    folder_name: str
    restarts: int = 0
    """How often it was started over because a signal from outside had ended it."""


@frozen(kw_only=True)
class ProgramFiles:
    """The files that the flags of `swarmkit drive` name."""

    templates: Sequence[Path] = ()
    copies: Sequence[Path] = ()
    stdin: Path | None = None
    result: str | None = None
    travel: bool = False
    """Must the files that arguments name be copied, since the program runs on another machine?"""


class Program:
    """A command and its files. Only braces around a known name are filled in; others stay.

    Raises:
        InputError: If the program cannot be found, a file cannot be read, or a placeholder has a mistake.
    """

    def __init__(self, command: Sequence[str], files: ProgramFiles, space: Space) -> None:
        self._space, self._files, self._here = space, files, Path.cwd()
        self._typed = list(command)
        self.texts: dict[str, str] = {}
        """Each template as the user wrote it, by its name in a candidate's folder."""
        self._sources: dict[str, str] = {}
        """The name in a candidate's folder, by the real path of the file that it is made from."""
        self.copies: dict[str, Path] = {}
        """Every file and folder to copy, by its name in a candidate's folder. A folder comes first."""
        self.anchored: list[Path] = []
        """The files and folders that arguments name, and that all candidates share."""
        for path in files.templates:
            self._add_template(path)
        self._stdin = INPUT_FILE if files.stdin is None else self._stdin_name(files.stdin)
        for path in files.copies:
            self._add_copy(path, self._name_of_copy(path))
        arguments = [self._located(command[0]), *map(self._argument, command[1:])]
        texts = [*arguments, *self.texts.values()]
        self._command = [Template(one, space, COMMAND, texts) for one in arguments]
        self._templates = {name: Template(text, space, name, texts) for name, text in self.texts.items()}
        self._check_options = functools.partial(check_stays_text, arguments, self._command)
        self._check_options({name: one.options for name, one in space.items() if isinstance(one, Choice)})
        named = (_FLAG.sub("", one, 1).replace("{here}", str(self._here)) for one in arguments)
        by_full_path = [Path(one) for one in named if Path(one).is_absolute() and os.path.isfile(one)]  # noqa: PTH113
        unfilled = list(dict.fromkeys([*by_full_path, *self.anchored, *self.copies.values()]))
        self.doubt = next((one.doubt for one in (*self._command, *self._templates.values()) if one.doubt), "")
        """Why the program may misread its input without failing; empty if there is no such reason."""
        self.warnings = check_for_mistakes(
            space,
            dict(zip(arguments, self._command, strict=True)),
            {self.texts[name]: template for name, template in self._templates.items()},
            unfilled,
            has_json=files.stdin is None,
        )

    def launch(self, id: int, params: dict[str, Any]) -> Launch:
        """The command and the files for one candidate."""
        self._check_options({name: [one] for name, one in params.items()})  # a revision may have added some
        values = {"id": id, "here": str(self._here), **params}
        files = {
            name: template.filled(values).encode(errors="surrogateescape")
            for name, template in self._templates.items()
        }
        files[INPUT_FILE] = json.dumps({"id": id, "params": params}).encode() + b"\n"
        command = [one.filled(values) for one in self._command]
        return Launch(params, id, command, files, self._stdin, str(id), ids=[id])

    def fixed_paths(self, runs: Path) -> set[Path]:
        """Paths in the command and the templates that mean the same from every folder in `runs`."""
        pattern = _FIXED_WINDOWS_PATH if sys.platform == "win32" else _FIXED_PATH
        found = {one for text in (*self._typed[1:], *self.texts.values()) for one in pattern.findall(text)}
        found |= {path for one in self._typed[1:] if Path(path := _FLAG.sub("", one, 1)).is_absolute()}
        paths = (one.replace("{here}", str(self._here)) for one in sorted(found)[:_MAX_WATCHED_PATHS])
        return {
            runs / one[3:] if one.startswith(("../", "..\\")) else Path(one)
            for one in paths
            if not _DEVICE_PATH.match(one)
        }

    def description(self) -> dict[str, str]:
        """What makes this program, as text, to show whether it has changed."""
        parts = {"the command": " ".join(self._typed), "--stdin": self._stdin}
        for name, text in self.texts.items():
            parts[name] = hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()
        named = {path.name: path for path in self.anchored} | self.copies
        hashed = list(named.items())[:_MAX_HASHED_FILES]
        return parts | {name: _digest(path) for name, path in hashed if path.is_file()}

    def _claim(self, name: str, path: Path) -> None:
        taken = (*self.texts, *self.copies, INPUT_FILE, OUTPUT_FILE, ERROR_FILE)
        if os.path.normcase(name) in map(os.path.normcase, taken):
            raise InputError(f"a candidate's folder already has a file called {name}: rename {path}")
        self._sources[os.path.realpath(path)] = name

    def _add_template(self, path: Path) -> str:
        name = path.name.removesuffix(".template") or path.name
        self._claim(name, path)
        self.texts[name] = _read_template(path)
        return name

    def _stdin_name(self, path: Path) -> str:
        known = str(path) if str(path) in self.texts else self._sources.get(os.path.realpath(path))
        return known or self._add_template(path)

    def _name_of_copy(self, path: Path) -> str:
        """A file keeps its folder if a template names it so, as a deck's `INCLUDE parts/wing.inc` does."""
        inside = path.as_posix()
        is_below = not path.is_absolute() and ".." not in path.parts
        if is_below and any(inside in text or str(path) in text for text in self.texts.values()):
            return inside
        return Path(os.path.abspath(path)).name  # noqa: PTH100 (a link keeps its name)

    def _add_copy(self, path: Path, name: str) -> None:
        if not os.path.exists(path):  # noqa: PTH110 (pathlib raises for a name that is too long)
            raise InputError(f"there is no file or folder {path} to copy")
        if self._here.resolve().is_relative_to(path.resolve()):
            raise InputError(f"{path} holds the folder that you work in: name the files in it to copy")
        self._claim(name, path)
        waiting = [(name, path)]
        while waiting:
            name, path = waiting.pop()
            if path.is_dir():
                waiting += [(f"{name}/{one.name}", one) for one in sorted(path.iterdir())]
            elif not path.is_file():
                continue
            self.copies[name] = path
            if len(self.copies) + len(waiting) > MAX_COPIED_FILES:
                raise InputError(f"more than the limit of {MAX_COPIED_FILES:,} files are to be copied")

    def _own_name(self, given: str) -> str | None:
        """The name in a candidate's folder of the file that an argument means, if it is there."""
        own = (*self.texts, self._files.result or INPUT_FILE, INPUT_FILE)
        if Path(given) in map(Path, own) or (given and Path(given).as_posix() in self.copies):
            return given
        return self._sources.get(os.path.realpath(given.replace("{here}", str(self._here))))

    def _argument(self, argument: str) -> str:
        """An argument that names a file here, made to name it from a candidate's folder too."""
        name = _FLAG.sub("", argument, 1)
        prefix = argument[: len(argument) - len(name)]
        if not name or name.startswith("-") or "\0" in name:
            return argument
        if own := self._own_name(name):
            return prefix + own
        # A bare folder name is more likely a module or a subcommand.
        is_folder = os.path.isdir(name) and ("/" in name or os.sep in name)  # noqa: PTH112
        if Path(name).is_absolute() or not (is_folder or os.path.isfile(name)):  # noqa: PTH113
            return argument
        return prefix + self._reachable(name)

    def _reachable(self, name: str) -> str:
        """The file's full path or, for a cluster, the name of its copy."""
        if not self._files.travel:
            self.anchored.append(self._here / name)
            return f"{self._here}{os.sep}{name}"
        inside = Path(name).name if ".." in Path(name).parts else Path(name).as_posix()
        self._add_copy(Path(name), inside)
        return inside

    def _located(self, program: str) -> str:
        """The command's first word, made to name the program from a candidate's folder too."""
        if Template(program.partition(" ")[0], self._space, COMMAND).placeholders:
            return program
        has_folder = "/" in program or os.sep in program
        if has_folder and Path(program).as_posix() in self.copies:
            return program
        found = shutil.which(program)
        if found and not self._files.travel:
            return str(Path(found).absolute())
        if found and has_folder and not Path(program).is_absolute():
            # A link, such as a virtual environment's python, works only where it is.
            return str(Path(found).absolute()) if Path(found).is_symlink() else f"./{self._reachable(found)}"
        if found:
            return program
        if Path(program) in map(Path, self.texts):
            raise InputError(
                f"a template cannot be run directly: name its interpreter first, as in sh {program}"
            )
        if os.path.isfile(program):  # noqa: PTH113
            remedy = f"name its interpreter first, or make it executable and write ./{Path(program).name}"
        elif " " in program:
            remedy = "no shell reads the command, so leave out the quotes around the whole of it"
        elif self._files.travel and not program.startswith("."):
            return program  # the workers may have it
        else:
            remedy = "check its name, or give its full path"
        raise InputError(f"there is no program {short_repr(program)} to run: {remedy}")


def _digest(path: Path) -> str:
    size = path.stat().st_size
    return hashlib.sha256(path.read_bytes()).hexdigest() if size <= _MAX_HASHED_BYTES else f"{size} bytes"


def _read_template(path: Path) -> str:
    data = read_bytes(path, MAX_TEMPLATE_BYTES)
    if b"\0" in data:
        return decode(data, path)
    # The program gets the bytes and line ends that the user saved, whatever their encoding.
    return data.removeprefix(codecs.BOM_UTF8).decode(errors="surrogateescape")

"""Finding code by name: entry points, and `file.py:Name` or `module:Name`."""

import contextlib
import functools
import hashlib
import importlib
import importlib.metadata
import importlib.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from swarmkit.errors import InputError, SwarmkitError, did_you_mean

FILE_MODULE_PREFIX = "_swarmkit_file_"


@functools.cache
def _installed() -> importlib.metadata.EntryPoints:
    return importlib.metadata.entry_points()  # type: ignore[return-value,unused-ignore]


@functools.cache
def entry_points(group: str) -> dict[str, importlib.metadata.EntryPoint]:
    """A group's entry points by name. Ours come first, and no plug-in can take over their names."""
    points = sorted(
        _installed().select(group=group), key=lambda p: (not p.value.startswith("swarmkit."), p.name)
    )
    named: dict[str, importlib.metadata.EntryPoint] = {}
    for point in points:
        named.setdefault(point.name.lower(), point)
    return named


def load_entry_point(point: importlib.metadata.EntryPoint) -> Any:
    """The object that an entry point names. An `InputError` says why a broken one did not load."""
    with _reraise_as_load_error(f"the plug-in {point.name!r} ({point.value})"):
        return point.load()


def is_reference(name: str) -> bool:
    """Is it a `file.py:Name` or a `module:Name`, rather than the name of something installed?"""
    return ":" in name or name.endswith(".py")


def load_reference(reference: str) -> Any:
    """Run the file or import the module that the user named, and return the object named after the colon.

    Raises:
        InputError: The file or module is missing, fails to run, or lacks the name.
    """
    place, _, name = reference.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f"{reference!r} must name an object too, as in file.py:Name or module:Name")
    path = Path(os.path.expanduser(place))  # noqa: PTH111  (pathlib's raises on a name such as ~draft.py)
    module = _run_file(path) if place.endswith(".py") else _import(place)
    if not hasattr(module, name):
        raise InputError(f"{place} defines no {name!r}{did_you_mean(name, vars(module))}")
    return getattr(module, name)


def _import(name: str) -> ModuleType:
    _allow_imports_from(Path.cwd())
    with _reraise_as_load_error(f"the module {name!r}"):
        return importlib.import_module(name)


def _run_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    source = path.read_bytes()
    # The content is part of the name, so that an edited file is run again and an unchanged one only once.
    name = FILE_MODULE_PREFIX + hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:16]
    if name not in sys.modules:
        import cloudpickle

        spec = importlib.util.spec_from_file_location(name, path.resolve())
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        _allow_imports_from(path.resolve().parent)
        try:
            with _reraise_as_load_error(str(path)):
                exec(compile(source, path.resolve(), "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        cloudpickle.register_pickle_by_value(module)  # workers could not import it by this name
    return sys.modules[name]


def _allow_imports_from(folder: Path) -> None:
    """Let a user's code import its neighbours, now and when it is called."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


@contextlib.contextmanager
def _reraise_as_load_error(what: str) -> Iterator[None]:
    try:
        yield
    except SystemExit as error:
        raise InputError(
            f"{what} could not be loaded, since it ends the program: "
            'put its script under `if __name__ == "__main__":`'
        ) from error
    except Exception as error:
        cause = str(error) if isinstance(error, SwarmkitError) else format_exception(error)
        raise InputError(f"{what} could not be loaded: {cause}") from error


def format_exception(error: BaseException) -> str:
    """An exception from a user's code in one line, with the last place in that code that it passed."""
    import sysconfig
    import traceback

    libraries = (
        sysconfig.get_path("stdlib"),
        sysconfig.get_path("purelib"),
        str(Path(__file__).parents[1]),
        "<",
    )
    place = ""
    for frame in traceback.extract_tb(error.__traceback__):
        if frame.filename == "<dynamic-code>":  # cloudpickle sent it to this worker, without its file's name
            place = f" (in {frame.name}, line {frame.lineno})"
        elif not frame.filename.startswith(libraries):
            place = f" ({Path(frame.filename).name}, line {frame.lineno})"
    return f"{type(error).__name__}: {error}{place}"

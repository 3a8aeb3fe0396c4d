"""An experiment file: the arguments of `compare` as TOML."""

from pathlib import Path
from typing import Any

from swarmkit.errors import InputError, short_repr
from swarmkit.io.text import MEGABYTE, PathLike, read_toml
from swarmkit.validation import check_int, check_keys

from .entries import entries

VERSION = 1
LARGEST_EXPERIMENT = MEGABYTE

_KEYS = ("strategies", "problems", "evaluations", "runs", "seed", "dim", "polish", "reference", "out")


def read_experiment(path: PathLike) -> dict[str, Any]:
    """Keyword arguments for `compare`. Paths in the file are relative to the file."""
    given = read_toml(path, LARGEST_EXPERIMENT)
    try:
        return _arguments(given, Path(path).parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _arguments(given: dict[str, Any], home: Path) -> dict[str, Any]:
    arguments = {key.lower(): value for key, value in given.items()}
    if len(arguments) < len(given):
        raise InputError("a key stands twice, in different letter case: remove one")
    check_keys(arguments, (*_KEYS, "version"), "an experiment")
    if (version := check_int("version", arguments.pop("version", VERSION), 1)) > VERSION:
        raise InputError(
            f"it has version {version}, and this release reads up to {VERSION}: upgrade swarmkit"
        )
    for what in ("strategies", "problems"):
        if what in arguments:
            arguments[what] = _entries(arguments[what], what, home)
    if "out" in arguments:
        arguments["out"] = _located(arguments["out"], home, "out")
    return arguments


def _entries(given: Any, what: str, home: Path) -> list[dict[str, Any]]:
    listed = entries(given, what)
    for entry in listed:
        if not isinstance(entry["name"], str):
            raise InputError(
                f"a name among the {what} must be text in quotes, not {short_repr(entry['name'])}"
            )
        file, colon, name = entry["name"].rpartition(":")
        if file.endswith(".py"):
            entry["name"] = _located(file, home, "a name") + colon + name
        if what == "problems":
            entry["options"] = {key: _option(key, one, home) for key, one in entry["options"].items()}
            entry["grid"] = {
                key: [_option(key, one, home) for one in axis] for key, axis in entry["grid"].items()
            }
    return listed


def _option(key: str, value: Any, home: Path) -> Any:
    if key == "objective" and isinstance(value, str) and ".py:" in value:  # an OPF's function
        return ",".join(
            _located(one.strip(), home, key) if ".py:" in one else one for one in value.split(",")
        )
    is_path = key == "data" or (key == "case" and "." in str(value))  # a built-in case's name has no suffix
    return _located(value, home, key) if is_path else value


def _located(path: Any, home: Path, what: str) -> str:
    if not isinstance(path, str) or not path.isprintable() or len(path) > 4096:
        raise InputError(f"{what} must be a path, with / between its folders, not {short_repr(path)}")
    return path if path.startswith("~") else str(home / path)

"""The envelope of a checkpoint: its format, its version and a checksum."""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from typing import Any

from swarmkit.errors import InputError, SwarmkitError, short_repr
from swarmkit.io.text import DEEPEST_NESTING, check_nesting

FORMAT = "swarmkit-checkpoint"
VERSION = 3


def seal(content: dict[str, Any]) -> dict[str, Any]:
    data = {"format": FORMAT, "version": VERSION, **content}
    return data | {"checksum": _checksum(data)}


def unseal(data: Any) -> dict[str, Any]:
    """The content of a checkpoint, or of its JSON text, once it is known to be whole."""
    with reraise_as_input_error():
        if isinstance(data, str | bytes):
            text = data if isinstance(data, str) else data.decode("utf-8-sig")
            if not text.lstrip().startswith("{"):
                raise InputError(
                    f"restore takes the data from checkpoint(), or its JSON, not {short_repr(text)}"
                )
            check_nesting(text, "the checkpoint")
            data = json.loads(text)
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError(f"this is not a swarmkit checkpoint: {short_repr(data)}")
        if data["version"] > VERSION:
            raise InputError(
                f"the checkpoint has format version {short_repr(data['version'])}, "
                f"and this release reads up to {VERSION}: upgrade swarmkit"
            )
        content = {key: value for key, value in data.items() if key != "checksum"}
        if _checksum(content) != data["checksum"]:
            raise InputError("the checkpoint is damaged or was edited: its checksum does not match")
        return content


@contextlib.contextmanager
def reraise_as_input_error() -> Iterator[None]:
    try:
        yield
    except SwarmkitError:
        raise
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"the checkpoint is damaged: {type(error).__name__}: {error}") from error


def require(condition: object, part: str) -> None:
    """A checksum shows accidents only, so what a checkpoint holds is checked too."""
    if not condition:
        raise InputError(f"the checkpoint is damaged: it has no valid {part}")


def _checksum(data: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(_canonical(data, 0), sort_keys=True).encode()).hexdigest()


def _canonical(data: Any, depth: int) -> Any:
    """Other languages' JSON libraries may reorder keys and write 5.0 as 5, which must not count as damage."""
    if depth > DEEPEST_NESTING:
        raise InputError(f"the checkpoint is nested deeper than the limit of {DEEPEST_NESTING} levels")
    if isinstance(data, dict):
        return {key: _canonical(value, depth + 1) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_canonical(value, depth + 1) for value in data]
    return float(data) + 0.0 if type(data) in (int, float) else data

"""The check of a table's keys."""

from collections.abc import Mapping
from typing import Any

from swarmkit.errors import InputError, did_you_mean, short_repr


def check_keys(table: Mapping[Any, Any], known: tuple[str, ...], what: str) -> None:
    """Raise an `InputError` that names the nearest known key, if the table has another."""
    for key in table:
        if key not in known:
            raise InputError(
                f"{what} has no key {short_repr(key)}{did_you_mean(str(key), known)}: "
                f"it takes {', '.join(known)}"
            )

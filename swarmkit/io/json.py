"""JSON as users and programs write it, and data as strict JSON can hold it."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from swarmkit.errors import InputError, short_repr

from .text import check_nesting

MAX_JSON_VALUES = 2_000_000

_SPACES = re.compile(r"(?:\s|//.*+|#.*+)*+")  # and comments, between two values
_STARTS_AS_JSON = re.compile(_SPACES.pattern + r"(\{|\[\s*+[^a-zA-Z])")


def starts_as_json(text: str) -> bool:
    """Is it JSON rather than a table?"""
    return bool(_STARTS_AS_JSON.match(text))


def json_documents(text: str, name: object) -> Iterator[tuple[int, Any]]:
    """Each JSON value in the text, as in JSON Lines, with the line that it starts on."""
    if sum(map(text.count, ",[{\n")) > MAX_JSON_VALUES:
        raise InputError(f"{name} has more values than the limit of {MAX_JSON_VALUES:,}")
    check_nesting(text, name)
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    line, start, end = 1, 0, 0
    while (spaces := _SPACES.match(text, end)) and spaces.end() < len(text):
        line += text.count("\n", start, spaces.end())
        start = spaces.end()
        try:
            document, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name} is not valid JSON: {error}") from None
        yield line, document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {short_repr(key)} is given twice in one object")
        found[key] = value
    return found


def json_ready(data: Any) -> Any:
    """Data that strict JSON can hold: arrays become lists, `NaN` null, and infinities "inf" and "-inf"."""
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, dict):
        return {key: json_ready(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [json_ready(value) for value in data]
    if isinstance(data, float) and not math.isfinite(data):
        return None if math.isnan(data) else str(data)
    return data

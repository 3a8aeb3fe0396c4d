"""A trial's corrections and outputs, in the form that checkpoints and studies both store."""

import json
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.core.results import Correction


def corrections_to_text(corrections: tuple[Correction, ...]) -> str | None:
    fields = [[getattr(one, name) for name in one.__slots__] for one in corrections]
    return json.dumps(fields) if fields else None


def corrections_from_text(text: str | None) -> tuple[Correction, ...]:
    return tuple(  # before version 3, a correction had no outputs
        Correction(value, violation, tuple(values), tuple(levels), dict(notes), changed_at, *map(dict, rest))
        for value, violation, values, levels, notes, changed_at, *rest in json.loads(text or "[]")
    )


def pack_outputs(outputs: dict[str, Any]) -> tuple[dict[str, Any], Floats]:
    """The outputs with each curve as `{"length": n}`, and the numbers of all the curves in that order."""
    curves = [one for one in outputs.values() if isinstance(one, np.ndarray)]
    heads = {name: one if isinstance(one, float) else {"length": len(one)} for name, one in outputs.items()}
    return heads, np.concatenate([np.empty(0), *curves])


def unpack_outputs(heads: dict[str, Any], numbers: Floats) -> dict[str, Any]:
    """The reverse of `pack_outputs`. It raises `ValueError` if the two do not fit."""
    outputs, start = dict[str, Any](), 0
    for name, head in heads.items():
        if isinstance(head, dict):
            outputs[name] = numbers[start : (start := start + head["length"])]
        else:
            outputs[name] = float(head)
    if start != len(numbers):
        raise ValueError("the curves do not have their stated lengths")
    return outputs

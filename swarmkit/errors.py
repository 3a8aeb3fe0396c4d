"""Every error that swarmkit raises, and the wording that messages share."""

import importlib
from collections.abc import Iterable, Sequence
from types import ModuleType


class SwarmkitError(Exception):
    """The base of every error of ours."""


class InputError(SwarmkitError, ValueError):
    """An argument, a result or a file is not acceptable. Nothing was changed."""


class StorageError(SwarmkitError):
    """A file could not be written or locked. What was stored before is intact."""


class StrategyError(SwarmkitError):
    """A strategy broke its contract."""


class MissingExtra(SwarmkitError, ImportError):
    """An optional dependency is not installed."""


class Finished(SwarmkitError):
    """The budget is spent or the target is reached, so there is nothing more to ask."""


class ResultsPending(SwarmkitError):
    """Nothing is ready until the candidates in `ids` are told.

    Args:
        ids: The candidates that are out.
    """

    def __init__(self, ids: Iterable[int]) -> None:
        self.ids = [int(one) for one in ids]
        super().__init__(self.ids)

    def __str__(self) -> str:
        return f"nothing is ready until the results of these ids are told: {id_ranges(self.ids)}"


def id_ranges(ids: Sequence[int]) -> str:
    """`0, 1, 2, 3, 7` as `0-3, 7`; a short list stays whole."""
    if len(ids) <= 60:
        return ", ".join(map(str, ids))
    spans: list[list[int]] = []
    for one in sorted(ids):
        if spans and spans[-1][1] == one - 1:
            spans[-1][1] = one
        else:
            spans.append([one, one])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)


def short_repr(value: object, limit: int = 80) -> str:
    """A value as a message quotes it: on one line, and short."""
    try:
        text = " ".join(repr(value).split())
    except (ValueError, RecursionError):  # an integer of thousands of digits, or deep nesting
        text = f"a huge {type(value).__name__}"
    return text if len(text) <= limit else text[: limit - 3] + "..."


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """` (did you mean 'x'?)` if one of the known names is at least `cutoff` alike, else nothing."""
    import difflib

    spellings = {one.lower(): one for one in known}
    close = difflib.get_close_matches(name[:100].lower(), spellings, n=1, cutoff=cutoff)
    return f" (did you mean {spellings[close[0]]!r}?)" if close else ""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f'this needs {module}, which is not installed: run pip install "swarmkit-opt[{extra}]"'
        ) from error

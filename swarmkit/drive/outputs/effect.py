"""Whether the program reads its input, which shows in results that differ from design to design."""

from pathlib import Path

from swarmkit.drive.inputs.program import ERROR_FILE

from .logs import error_line, last_lines
from .reader import ProgramResult

_MIN_DESIGNS_TO_REFUSE, _MIN_DESIGNS_TO_WARN = 3, 5


class EffectWatch:
    """Counts the designs that have given the very same result, until one gives another."""

    def __init__(self) -> None:
        self.has_effect = False
        self.designs: set[str] = set()
        self._first: str | None = None

    @property
    def is_constant(self) -> bool:
        """Have enough designs given one result to confirm a doubt about the program's input?"""
        return not self.has_effect and len(self.designs) >= _MIN_DESIGNS_TO_REFUSE

    def note(self, params: dict[str, object], result: ProgramResult, folder: Path) -> list[str]:
        """Take a program's result. After several that are all alike, return a warning's lines."""
        if self.has_effect:
            return []
        score = repr((result.values, result.violation))
        self._first, count = self._first or score, len(self.designs)
        self.has_effect = score != self._first
        self.designs.add(repr(params))
        if self.has_effect or not count < _MIN_DESIGNS_TO_WARN == len(self.designs):
            return []
        shown = ", ".join(f"{value:g}" for value in result.values)
        lines = [
            f"Warning: the first {len(self.designs)} designs all gave the same result, {shown}. The "
            f"program may not read its input, or may fail with exit code 0: see {folder}."
        ]
        errors = dict.fromkeys(filter(None, [error_line(folder, False), *last_lines(folder / ERROR_FILE, 5)]))
        return lines + [f"    {line}" for line in errors]

"""Whether the program reads its input, which shows in results that differ from design to design."""

from swarmkit.core.evaluation import Evaluation

_MIN_DESIGNS = 3


class EffectWatch:
    """Counts the designs that have given the very same result, until one gives another."""

    def __init__(self) -> None:
        self.has_effect = False
        self.designs: set[str] = set()
        self._first: tuple[bytes, ...] | None = None

    @property
    def is_constant(self) -> bool:
        """Have enough designs given one result to doubt the program?"""
        return not self.has_effect and len(self.designs) >= _MIN_DESIGNS

    def note(self, params: dict[str, object], result: Evaluation) -> None:
        """Take a program's result."""
        if not self.has_effect:
            numbers = result.values.tobytes(), result.violations.tobytes()
            self._first = self._first or numbers
            self.has_effect = numbers != self._first
            self.designs.add(repr(params))

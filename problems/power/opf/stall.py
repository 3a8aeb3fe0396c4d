"""When a search has stopped gaining."""

import math

MIN_GAIN, MIN_GAIN_IN_VIOLATION = 1e-6, 1e-3  # as shares


def is_gain(
    violation: float, value: float, old_violation: float, old_value: float, min_in_violation: float
) -> bool:
    """Is a result better than an older one, by enough to count?"""
    if violation or old_violation:
        return violation < (1 - min_in_violation) * old_violation
    return value + MIN_GAIN * abs(value) < old_value


class Stall:
    """Notices that the best result has not gained for `patience` evaluations."""

    def __init__(self, patience: int) -> None:
        self._patience, self._last_gain = patience, 0
        self._best = math.inf, math.inf

    def has_come(self, violation: float, value: float, evaluations: int) -> bool:
        """Takes the best result so far."""
        if is_gain(violation, value, *self._best, MIN_GAIN_IN_VIOLATION):
            self._best, self._last_gain = (violation, value), evaluations
        return evaluations - self._last_gain > self._patience

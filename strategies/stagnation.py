"""When to give up a descent that has not converged: the one rule for refinements and for fits."""

from collections.abc import Sequence

MIN_CATCH_UP = 0.02
"""Within its window, a descent must close this share of its gap."""


def stagnation(gains: Sequence[float], window: int, gap: float, min_gain: float) -> str:
    """Why a descent is not worth going on with, or "" if it is.

    Args:
        gains: What each of its steps has gained, the latest last.
        window: So many of the latest steps are judged together.
        gap: How far it is behind the result that it must beat; 0 or less if it leads.
        min_gain: A total gain of no more than this does not matter.
    """
    if len(gains) < window:
        return ""
    gain = sum(gains[-window:])
    if gap > 0 and gain < MIN_CATCH_UP * gap:
        return "it gains too slowly to catch up"
    return "it has nearly converged" if gain <= min_gain else ""

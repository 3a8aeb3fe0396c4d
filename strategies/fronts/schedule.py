"""How the search changes over its budget: it begins as a broad genetic algorithm, and then narrows."""

import numpy as np
from attrs import frozen

from swarmkit.core.steady import SteadySearch

from . import settings


@frozen
class Schedule:
    """The phase of a run, from its budget and the number of its results."""

    budget: int
    """All the results that it will have, added ones included."""
    results: int
    """Those that it has."""
    noisy: bool

    @classmethod
    def of(cls, search: SteadySearch, results: int) -> "Schedule":
        """The schedule of a run whose strategy has taken in so many results."""
        left = (search.max_evaluations or settings.MAX_HORIZON) - search.evaluations
        return cls(results + left, results, search.noisy)

    @property
    def models_only(self) -> bool:
        """Is each evaluation worth a model's time? With noise, evolution alone would follow lucky draws."""
        return self.noisy or self.budget <= settings.SMALL_BUDGET

    @property
    def horizon(self) -> int:
        """The budget that the phases are shares of. A very long run may well be stopped early."""
        return min(self.budget, settings.MAX_HORIZON)

    @property
    def breadth(self) -> float:
        """Falls from 1 to 0. While it is high, selection is weak, which avoids local fronts."""
        return max(1 - self.results / (settings.BROAD_UNTIL * self.horizon), 0) * self._budget_scale

    @property
    def _budget_scale(self) -> float:
        """From 0 for a small budget to 1 for one that can afford a broad beginning."""
        return float(np.interp(self.budget, (settings.SMALL_BUDGET, settings.LARGE_BUDGET), (0, 1)))

    @property
    def uses_models(self) -> bool:
        """Has the time come for models? They lead quickly to the nearest front, which may be a local one."""
        return self.results >= settings.MODELS_FROM * self.horizon * self._budget_scale

    @property
    def end_descents_due(self) -> int:
        """The descents that each end should have had by now: one more whenever the results double."""
        return int(self.results / (settings.ENDS_FROM * self.horizon)).bit_length()

    @property
    def is_ending(self) -> bool:
        """Is the rest of the budget needed to fill the front's gaps?"""
        return self.results > settings.ENDING_FROM * self.budget

    @property
    def population(self) -> int:
        """The size of the archive's population."""
        narrow = min(settings.NARROW_POPULATION, max(self.budget // 10, 10))
        return narrow + int(self.breadth * (settings.BROAD_POPULATION - narrow))

    @property
    def round_size(self) -> int:
        """The size of a round without a descent."""
        return min(max(self.budget // settings.ROUNDS, settings.MIN_ROUND), settings.MAX_ROUND)

    def sample_size(self, dim: int) -> int:
        """The size of the first sample. It allows a linear model, if a quarter of the budget does."""
        least = min(dim + 5, self.budget // 4 + 1)
        return min(max(int(settings.SAMPLE_SHARE * self.budget), least), settings.MAX_SAMPLE)

"""Choosing among alternatives by what each has lately gained: probability matching (Goldberg 1990)."""

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats, Ints

from . import settings


@frozen(eq=False)
class Credit:
    """For each alternative, its recent rewards and the evaluations that it took. Both fade."""

    rewards: Floats
    uses: Floats

    @classmethod
    def fresh(cls, alternatives: int) -> "Credit":
        """No alternative has been tried."""
        return cls(np.zeros(alternatives), np.zeros(alternatives))

    def after(self, used: Ints, rewards: Floats, memory: float) -> "Credit":
        """The credit after some more evaluations.

        Args:
            used: The alternative that made each candidate, or -1 if none of these did.
            rewards: What each candidate gained.
            memory: After so many uses, a reward has faded to 1/e.
        """
        own, size = used >= 0, len(self.uses)
        kept = np.exp(-np.count_nonzero(own) / memory)
        return Credit(
            kept * self.rewards + np.bincount(used[own], rewards[own], size),
            kept * self.uses + np.bincount(used[own], minlength=size),
        )

    @property
    def rates(self) -> Floats:
        """The reward for an evaluation. An alternative that was seldom used counts as about average."""
        average = (self.rewards.sum() + 1e-100) / (self.uses.sum() + 1)
        rates: Floats = (self.rewards + settings.PRIOR_USES * average) / (self.uses + settings.PRIOR_USES)
        return rates

    def chances(self, floors: Floats) -> Floats:
        """Each alternative gets its floor, and the rest goes by the rates. A floor of 0 rules it out."""
        rates, floors = np.where(floors > 0, self.rates, 0), floors / max(floors.sum(), 1)
        weights = (rates / rates.max()) ** settings.GREED
        chances: Floats = floors + max(1 - floors.sum(), 0) * weights / weights.sum()
        return chances


def draw(chances: Floats, count: int, rng: np.random.Generator) -> Ints:
    """`count` indices, each drawn with these chances, which need not add up to 1."""
    totals = chances.cumsum()
    return np.asarray(totals.searchsorted(rng.random(count) * totals[-1], side="right"))

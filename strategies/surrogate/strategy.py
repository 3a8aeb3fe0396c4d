"""The strategy: an initial design, then steps by the models, and random designs where those offer none."""

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch, SteadyStrategy, trial_index
from swarmkit.core.strategy import encoding_of
from swarmkit.models.features import is_within_reach
from swarmkit.models.threads import one_thread
from swarmkit.validation import int_field

from .design import initial_design, random_untried, with_untried_options
from .state import SurrogateState, can_model, updated
from .steps import model_steps


@frozen(kw_only=True)
class Surrogate(SteadyStrategy):
    """Fits Gaussian processes to the results, and evaluates where they promise most.

    It is for budgets of tens to hundreds of evaluations, and takes some milliseconds for each candidate. It
    learns from separate constraints, failures and added results. It tries no design twice, unless results are
    noisy or no design is left.

    Args:
        batch: The size of a round. With `asynchronous=True`, any number of candidates may be out.

    Raises:
        InputError: `batch` is less than 1.

    Examples:
        >>> import swarmkit as sk
        >>> valley = lambda x: (x[0] - 1) ** 2 + 100 * (x[0] + x[1]) ** 2
        >>> sk.minimize(valley, [(-5, 5)] * 2, "surrogate", max_evaluations=40, seed=1).fun < 1e-6
        True
    """

    title = "Gaussian-Process Surrogate in a Trust Region"
    source = "after Jones et al. 1998, Powell 2006 and Eriksson et al. 2019"
    uses_constraints = True

    batch: int = int_field(4, least=1)

    def initial_state(self, search: SteadySearch) -> SurrogateState:
        """A state with the initial design, and no results."""
        design = initial_design(search)
        return SurrogateState(design, len(design), np.empty((0, search.dim)))

    def round_size(self, state: SurrogateState, search: SteadySearch) -> int:
        """`batch`."""
        return self.batch

    def propose(
        self, state: SurrogateState, count: int, search: SteadySearch
    ) -> tuple[Floats, SurrogateState]:
        """Untried designs, as long as there are any."""
        chosen = np.empty((0, search.dim))
        if not state.exhausted:
            if outside := trial_index(search).outside():
                outside = outside[is_within_reach(outside.x, search)]
            chosen, state = _design_points(state, len(outside), count, search)
            is_ready = state.region or can_model(outside, len(outside), state.design_size, search)
            if is_ready and len(chosen) < count:
                with one_thread():
                    chosen, state = model_steps(state, outside, count, chosen, search)
            if len(chosen) < count:
                fillers = random_untried(count - len(chosen), chosen, search)
                chosen = _with_new_options(state, chosen, fillers, search)
        if len(chosen) == count:
            return chosen, state
        repeats = search.uniform(count - len(chosen))
        return np.concatenate((chosen, repeats)), evolve(state, exhausted=not encoding_of(search).has_fixed)

    def update(self, state: SurrogateState, results: Observations, search: SteadySearch) -> SurrogateState:
        """Keep the results, and move the trust region."""
        with one_thread():
            return updated(state, results, search)

    def activity(self, state: SurrogateState) -> str:
        """The initial design, or the number of the descent."""
        return f"model-based search, descent {state.restarts + 1}" if state.region else "initial design"


def _design_points(
    state: SurrogateState, outside: int, count: int, search: SteadySearch
) -> tuple[Floats, SurrogateState]:
    """The next points of the initial design. Each added result, also one `outside`, shortens it."""
    missing = state.design_size - state.results - outside
    taken = max(min(count, missing - len(search.pending)), 0) if missing > 0 else 0
    none, points = state.design[:0], state.design[:taken]
    if len(points):
        points = _with_new_options(state, none, search.snap(points), search)
    return points, evolve(state, design=state.design[taken:])


def _with_new_options(state: SurrogateState, chosen: Floats, points: Floats, search: SteadySearch) -> Floats:
    """`chosen`, and then the points changed to options that were not tried yet."""
    tried = search.pending if state.archive is None else np.concatenate((state.archive.x, search.pending))
    return with_untried_options(points, chosen, tried, search)

"""The default strategy, and how it reads a budget of iterations."""

from attrs import evolve, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch, SteadyStrategy

from ..fronts import FrontSearch, FrontState
from ..lshade import first_population
from .portfolio import Portfolio

State = Portfolio | FrontState


@frozen
class Auto(SteadyStrategy):
    """Chooses and combines methods by the budget, the variables and the results so far.

    A small budget goes to `surrogate`. A larger one begins with it, refines the best result as `local` does,
    and then gives turns to a search along each variable, CMA-ES, other local starts and L-SHADE. It tries no
    design twice, unless results are noisy or no design is left. `swarmkit status` shows what it is running.

    With several objectives, it joins evolution, models and local descents to advance the front.

    Examples:
        >>> import swarmkit as sk
        >>> problem = sk.get_problem("f9-shifted", dim=4)  # Rastrigin's function, with 14,641 local optima
        >>> sk.minimize(problem, max_evaluations=1000, seed=1).fun < 1e-8
        True
    """

    title = "A portfolio of model-based, local and evolutionary search"
    source = "swarmkit's own"
    uses_constraints = True
    multi_objective = True

    def initial_state(self, search: SteadySearch) -> State:
        """The portfolio with its first stage, or the search for a front."""
        if search.objectives > 1:
            return FrontSearch().initial_state(_in_evaluations(search))
        return Portfolio.opening(_in_evaluations(search))

    def round_size(self, state: State, search: SteadySearch) -> int:
        """What the running method needs. Under a budget of iterations, all rounds are of one size."""
        if search.max_iterations:
            return _fixed_round_size(search)
        if isinstance(state, FrontState):
            return FrontSearch().round_size(state, search)
        return state.round_size(search)

    def propose(self, state: State, count: int, search: SteadySearch) -> tuple[Floats, State]:
        """The running method's candidates."""
        if isinstance(state, FrontState):
            return FrontSearch().propose(state, count, _in_evaluations(search))
        return state.propose(count, _in_evaluations(search))

    def update(self, state: State, results: Observations, search: SteadySearch) -> State:
        """Pass the results on, and change the method if that is due."""
        if isinstance(state, FrontState):
            return FrontSearch().update(state, results, _in_evaluations(search))
        return state.update(results, _in_evaluations(search))

    def activity(self, state: State) -> str:
        """The running method's name."""
        return FrontSearch().activity(state) if isinstance(state, FrontState) else state.activity


def _fixed_round_size(search: SteadySearch) -> int:
    """The mean size of L-SHADE's rounds, so that a number of iterations costs about the same with both."""
    return max((first_population(search.dim, search.max_iterations, search.max_evaluations) + 5) // 2, 6)


def _in_evaluations(search: SteadySearch) -> SteadySearch:
    """The search with its budget as a number of evaluations."""
    if search.max_iterations is None:
        return search
    budget = search.proposed + (search.max_iterations - search.iteration + 1) * _fixed_round_size(search)
    return evolve(search, max_iterations=None, max_evaluations=min(budget, search.max_evaluations or budget))

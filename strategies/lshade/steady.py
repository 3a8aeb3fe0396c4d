"""L-SHADE without generations: each result is selected against its parent as it comes."""

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.core.population import Population
from swarmkit.core.steady import SteadySearch

from ..operators import round_half_up
from ..outstanding import Outstanding
from .operators import Generation, first_generation, gains, make_trials, trimmed_archive, update_memory


@frozen(eq=False)
class SteadyGeneration:
    """The steady state. A *line* is an agent and the trials that replace it, one after another."""

    generation: Generation
    lines: Ints
    """The number of each agent's line."""
    turns: Ints
    """For each agent, the proposal at which its line was last a parent."""
    outstanding: Outstanding
    """A trial's note has its parent's line, F and CR."""
    successes: Floats
    """F, CR and the gain of each success since the memory was last updated."""
    since_update: int
    """Results since then."""
    born: int
    """How many lines there have been."""
    max_out: int
    """The most candidates that were out at once."""


def initial_state(dim: int, memory: int) -> SteadyGeneration:
    """A state without agents."""
    generation = first_generation(Population(np.empty((0, dim)), []), memory)
    none = np.empty(0, dtype=np.int64)
    return SteadyGeneration(generation, none, none, Outstanding(), np.empty((0, 3)), 0, 0, 0)


def propose(
    state: SteadyGeneration, count: int, size: int, elite: float, search: SteadySearch
) -> tuple[Floats, SteadyGeneration]:
    """Uniform points until `size` agents are in. Then every line gets its turn, however slow its results."""
    max_out = max(state.max_out, search.proposed - search.evaluations + count)
    if len(state.lines) < size:
        return search.uniform(count), evolve(state, max_out=max_out)
    own = np.resize(state.turns.argsort(kind="stable"), count)
    candidates, F, CR = make_trials(state.generation, own, elite, search)
    turns = state.turns.copy()
    turns[own] = search.proposed + np.arange(count)
    outstanding = state.outstanding.with_proposals(
        search.proposed, np.column_stack((state.lines[own], F, CR))
    )
    return candidates, evolve(state, turns=turns, outstanding=outstanding, max_out=max_out)


def update(
    state: SteadyGeneration, results: Observations, size: int, archive_share: float, search: SteadySearch
) -> SteadyGeneration:
    """A trial replaces its parent's line if it is no worse. Any other result joins, and the worst leave."""
    generation, agents = state.generation, state.generation.agents
    pool = agents + results
    ranks = pool.ranks()
    own, notes, outstanding = state.outstanding.take_in(results, search)
    trials = dict(zip((len(agents) + own.nonzero()[0]).tolist(), notes.tolist(), strict=True))
    members = {line: place for place, line in enumerate(state.lines.tolist())}  # places in `pool`
    turns, born = dict(zip(members, state.turns.tolist(), strict=True)), state.born
    beaten, winners, parameters = [], [], []
    for place in range(len(agents), len(pool)):
        line = int(trials[place][0]) if place in trials else -1
        if line not in members:  # it was not a trial, or its parent's line has left: it begins a new one
            members[born], turns[born] = place, -1
            born += 1
        elif ranks[place] <= ranks[members[line]]:
            if ranks[place] < ranks[members[line]]:
                beaten.append(members[line])
                winners.append(place)
                parameters.append(trials[place][1:])
            members[line] = place

    successes, since_update = state.successes, state.since_update + len(trials)
    if winners:
        gained = gains(pool[np.array(beaten)], pool[np.array(winners)])
        successes = np.concatenate((successes, np.column_stack((parameters, gained))))
    if since_update >= size:
        generation = update_memory(generation, *successes.T) if len(successes) else generation
        successes, since_update = successes[:0], 0

    lines = sorted(members, key=lambda line: ranks[members[line]])[:size]
    archive = np.concatenate((generation.archive, pool.x[beaten]))
    generation = evolve(
        generation,
        agents=pool[np.array([members[line] for line in lines])],
        archive=trimmed_archive(archive, round_half_up(archive_share * size), search.rng),
    )
    kept_turns = np.array([turns[line] for line in lines])
    return SteadyGeneration(
        generation, np.array(lines), kept_turns, outstanding, successes, since_update, born, state.max_out
    )

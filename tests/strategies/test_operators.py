"""Single operators against numbers worked by hand from the equations."""

import math
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from running import finish
from scipy import stats

import swarmkit as sk
from swarmkit.strategies import (
    LShade,
    cmaes,
    da,
    de,
    fa,
    gwo,
    hho,
    msa,
    msa_ac,
    mvo,
    operators,
    pso,
    sca,
    ssa,
    tlbo,
    woa,
)
from swarmkit.strategies.lshade import operators as lshade


class Draws:
    """A generator whose uniform and normal draws each come from a list, in turn, the last one for ever."""

    def __init__(self, uniform=(0.5,), normal=(1.0,)):
        self._uniform, self._normal = list(uniform), list(normal)

    def random(self, size=()):
        return self._next(self._uniform, size)

    def standard_normal(self, size):
        return self._next(self._normal, size)

    @staticmethod
    def _next(queue, size):
        return np.broadcast_to(queue.pop(0) if len(queue) > 1 else queue[0], size).astype(float)


def search(rng=None, dim=2, low=-10, high=10, t=0):
    """In the iteration at which the share t/100 of the budget is spent."""
    low, high = np.full(dim, float(low)), np.full(dim, float(high))
    counts = {"iteration": t + 1, "evaluations": 0, "max_iterations": 100, "max_evaluations": None}
    return sk.Search(low=low, high=high, width=high - low, rng=rng or Draws(), **counts)


def rows(*points):
    return np.array(points, dtype=float)


def test_a_levy_step_has_mantegnas_scale():
    step = operators.levy_steps(Draws(normal=[[[2], [-8]]]), 1)
    assert_allclose(step, 0.01 * 0.6965745026 * 2 / 4)


def test_halves_round_up():
    assert [operators.round_half_up(x) for x in (0.5, 2.5, 2.49)] == [1, 3, 2]


def test_a_partner_is_any_other_agent_alike():
    rng = np.random.default_rng(0)
    picks = np.array([operators.random_partners(rng, 4) for _ in range(3000)])
    counts = np.array([np.bincount(column, minlength=4) for column in picks.T])
    assert_allclose(counts, 1000 * (1 - np.eye(4)), rtol=0.1)


def test_a_jump_around_the_best_includes_the_low_bound():
    jumped = operators.jumps_around(rows([1, 1]), 0.5, 1, search(Draws([0.25, [0.9, 0.1]]), low=4, high=12))
    assert_allclose(jumped, [[1 + 0.5 * 6, 1 - 0.5 * 6]])


@pytest.mark.parametrize(
    ("pathfinders", "expected"),
    [
        ([[9, 1, -9], [11, 3, -11]], [True, False, True]),  # dispersals 0.1, 0.5, 0.1
        ([[9, 0], [11, 0]], [False, False]),  # 0/0
        ([[9, -1], [11, 1]], [True, True]),  # 1/0
    ],
)
def test_msa_crosses_over_where_dispersal_is_low(pathfinders, expected):
    with np.errstate(all="ignore"):
        assert msa.crossover_points(rows(*pathfinders)).tolist() == expected


def test_a_levy_trial_starts_from_a_donor_and_keeps_the_other_coordinates():
    pathfinders = rows([100, 1], [101, 5], [103, 9], [107, 2], [115, 30], [131, 4])
    trials = msa.levy_trials(pathfinders, search(Draws([np.linspace(0, 0.5, 6)], [-1])))
    flight = 0.01 * 0.6965745026
    assert_allclose(trials[0], [101 + flight * (103 - 107) + flight * (115 - 131), 1])
    assert_allclose(trials[2], [100 + flight * (101 - 107) + flight * (115 - 131), 9])


def test_lights_are_drawn_by_brightness():
    pathfinders = sk.Population([[0], [1], [2]], [-1, 0, 1])  # weights 2, 1, 1/2
    draws = Draws([np.array([1.99, 2.01, 2.99, 3.01]) / 3.5])
    assert msa.choose_lights(pathfinders, 4, search(draws)).ravel().tolist() == [0, 1, 1, 2]


def test_a_prospector_spirals_around_its_light():
    moved = msa.transverse_orientation(
        rows([1, 5]), rows([3, 2]), search(Draws([0.6]), t=50)
    )  # θ = 1 - 2.5·0.6 = -0.5
    assert_allclose(moved, [[3 - 2 * math.exp(-0.5), 2 - 3 * math.exp(-0.5)]])


def test_a_gaussian_walk_is_redrawn_only_where_it_leaves_the_box():
    draws = Draws([[[[0.5]], [[0.25]]]], [1, [[[2]], [[0.5]]], -1])
    moved = msa.gaussian_walk(rows([2, 4]), rows([1, 6]), search(draws, t=10))
    assert_allclose(moved, [[1 + math.log(10) / 10 + 2 - 1, 4 - abs(0.5 * 4 - 0.25 * 6)]])


def test_associative_learning_follows_the_best_point_and_the_light():
    draws = Draws([0.75, 0.5, 0.2])
    moved = msa.associative_learning(rows([1]), rows([-3]), rows([9]), search(draws, dim=1, t=25))
    assert_allclose(moved, [[1 + 0.001 * (5 - 1) + 0.5 * 0.5 * 8 + 0.75 * 0.2 * -4]])


def test_survival_drops_equal_values_unless_they_are_needed():
    pool = sk.Population(np.arange(6)[:, None], [2, 1, 1, 3, 2, 1])
    assert msa.survivors(pool, 3).x.ravel().tolist() == [1, 0, 3]
    assert msa.survivors(pool, 4).x.ravel().tolist() == [1, 2, 0, 3]


def test_arithmetic_crossover_gives_two_mirrored_children():
    children = msa_ac.arithmetic_crossover(rows(0, 10), rows(4, 20), rows(0.25, 0.9))
    assert_allclose(children, [[3, 11], [1, 19]])


@pytest.mark.parametrize(("replacement", "kept"), [("conditional", [1, 2]), ("unconditional", [1, 5])])
def test_a_worse_child_replaces_its_host_only_if_told_to(replacement, kept):
    pathfinders, children = sk.Population([[0], [1]], [1, 2]), sk.Population([[2], [3]], [7, 5])
    assert msa_ac.install_child(pathfinders, 1, children, replacement).values.tolist() == kept


@pytest.mark.parametrize(
    ("name", "batches", "sizes"),
    [
        ("msa", "exact", [30, 6, 18, 6, 6, 12, 12, 6, 6, 18]),
        ("msa", "wide", [30, 6, 24, 6, 24, 6, 24]),
        ("msa-ac", "exact", [30, 2, 5, 18, 6, 2, 5, 12, 12, 2, 5, 6, 18]),
        ("msa-ac", "wide", [30, 7, 24, 7, 24, 7, 24]),
        ("tlbo", "wide", [30] * 9),
    ],
)
def test_the_rounds_of_four_iterations(name, batches, sizes):
    seen = []
    optimizer = sk.Optimizer([(-1, 1)] * 3, sk.get_strategy(name, batches=batches), max_iterations=4, seed=0)
    finish(optimizer, lambda X: seen.append(len(X)) or X.sum(axis=1))
    assert seen == sizes


def test_the_teacher_pulls_by_its_gap_to_the_mean():
    learners = sk.Population([[1], [5]], [0, 1])
    moved = tlbo.teacher_moves(learners, search(Draws([[[0.1], [0.9]], 0.5]), dim=1))
    assert_allclose(moved, [[1 + 0.5 * (1 - 3)], [5 + 0.5 * (1 - 2 * 3)]])


def test_learner_waves_equal_the_loop_that_takes_one_learner_at_a_time():
    def value(x):
        return (x**2).sum(axis=-1)

    x = np.random.default_rng(1).uniform(-5, 5, (30, 3))
    step = tlbo.Tlbo().step(sk.Population(x, value(x)), search(np.random.default_rng(2), dim=3))
    candidates = step.send(sk.Population(next(step), np.full(30, np.inf)))  # no teacher move succeeds
    with pytest.raises(StopIteration) as end:
        while True:
            candidates = step.send(sk.Population(candidates, value(candidates)))

    rng = np.random.default_rng(2)
    rng.random(30 + 30 * 3)
    for i, (k, stride) in enumerate(
        zip(operators.random_partners(rng, 30), rng.random((30, 3)), strict=True)
    ):
        moved = x[i] + stride * (x[k] - x[i] if value(x[k]) < value(x[i]) else x[i] - x[k])
        x[i] = moved if value(moved) < value(x[i]) else x[i]
    assert_allclose(end.value.value.x, x)


def test_each_firefly_tries_every_strictly_brighter_one():
    fireflies = sk.Population([[0], [10], [-10]], [1, 2, 2])
    tries = next(fa.Fa().step(fireflies, search(Draws([0.5, 0.75]), dim=1, t=1)))
    pull, noise = 2 * math.exp(-0.25) * 0.5 * 10, 0.2 * 0.98 * 0.05 * 20 * 0.5
    assert_allclose(tries, [[10 - pull + noise], [-10 + pull + noise]])


def test_a_fireflys_offspring_is_its_best_try_and_the_last_on_a_tie():
    tries = sk.Population(np.arange(5)[:, None], [3, 1, 1, -9, 4], [0, 0, 0, 1, 0])
    assert fa.best_tries(tries, np.array([1, 1, 1, 2, 2])).x.ravel().tolist() == [2, 4]


def test_each_salp_goes_halfway_to_the_new_place_of_the_one_ahead():
    followers, ahead, expected = np.random.default_rng(0).normal(size=(70, 2)), rows(3, 4), []
    for salp in followers:
        expected.append(ahead := (salp + ahead) / 2)
    assert np.array_equal(ssa.follow(followers, rows(3, 4)), expected)


def test_half_the_salps_lead_with_a_reach_that_fades():
    chain = ssa.Chain(rows([0], [0], [2], [4]), sk.Population([[1]], [0]))
    moved = next(ssa.Ssa(population=4).step(chain, search(Draws([0.75]), dim=1, t=24)))
    leader = 1 + 2 * math.exp(-1) * 5
    assert_allclose(moved.ravel(), [leader, leader, (2 + leader) / 2, (4 + (2 + leader) / 2) / 2])


def test_dragonflies_that_share_a_coordinate_are_no_neighbours():
    near = da.neighbours(rows([0, 0], [1, 1], [0, 2], [1, 9]), rows(3, 3), rows(20, 20))
    assert [row.nonzero()[0].tolist() for row in near] == [[1], [0, 2], [1], []]


def test_flocking_needs_two_neighbours():
    near = np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]], dtype=bool)
    forces = da.flocking(rows([1], [2], [6]), rows([10], [20], [40]), near)
    assert_allclose(np.hstack(forces), [[-6, 30, 3], [0, 20, 0], [0, 40, 0]])


def test_a_dragonfly_makes_for_food_in_range_and_else_flies_at_random():
    food, enemy = sk.Population([[1]], [0]), sk.Population([[3]], [9])
    swarm = da.Swarm(rows([0.5], [-9]), rows([1], [1]), food, enemy)
    moved, velocities = da.fly(swarm, search(dim=1, t=0))
    speed = 0.9 * 1 + 0.1 * 1 + 1 * 0.5 + 0.1 * (3 + 0.5)  # inertia, alignment, food, enemy
    assert_allclose(velocities, [[speed], [0]])
    assert_allclose(moved, [[0.5 + speed], [-9 * (1 + 0.01 * 0.6965745026)]])


def test_the_enemy_is_the_worst_strictly_inside_the_box():
    flies = sk.Population([[10, 0], [1, 2], [3, 4]], [99, 5, 4])
    assert da.worst_inside(flies[:0], flies, search()).x.tolist() == [[1, 2]]


def test_a_white_hole_goes_by_the_rank_of_the_slot():
    universes = sk.Population([[10, 11], [20, 21], [30, 31]], [6, 2, 3])  # 2/7, 3/7, 6/7 by rank
    moved = mvo.white_hole_exchange(universes, search(Draws([[0.4, 0.5]])))
    assert moved.tolist() == [[20, 21], [20, 21], [20, 21]]
    moved = mvo.white_hole_exchange(universes, search(Draws([[0.8, 0.9]])))
    assert moved.tolist() == [[20, 21], [20, 21], [20, 31]]


@pytest.mark.parametrize("scores", [[-5, -1, 2, 3], [-1, -1, 2, 9], [-3, -2, -1, -1]])
def test_the_roulette_takes_the_first_running_total_below_the_draw(scores):
    totals, draws = np.cumsum(scores), np.linspace(0.01, 0.99, 50)
    expected = [next((k for k in range(4) if totals[k] < draw * totals[-1]), 0) for draw in draws]
    assert mvo.roulette(rows(*scores), draws).tolist() == expected


def generation(count=4, scale=0.5, rate=0.5):
    agents = sk.Population(np.zeros((count, 1)), np.zeros(count))
    return lshade.Generation(agents, agents.x[:0], np.full(2, scale), np.full(2, rate), 1)


def test_lshade_draws_f_from_a_cauchy_that_is_cut_at_zero():
    scales, rates = lshade.draw_parameters(
        generation(20_000, 0.2, math.nan), 20_000, np.random.default_rng(0)
    )
    cauchy = stats.cauchy(0.2, 0.1)
    for level in (0.1, 0.2, 0.5, 0.999):
        assert np.mean(scales > level) == pytest.approx(cauchy.sf(level) / cauchy.sf(0), abs=0.01)
    assert scales.min() > 0
    assert scales.max() == 1
    assert not rates.any()


@np.errstate(all="ignore")
def test_lshade_remembers_weighted_lehmer_means():
    after = lshade.update_memory(generation(), rows(0.2, 0.8), rows(0, 0), gains=rows(1, 3))
    assert_allclose(after.scales, [0.5, (0.04 + 3 * 0.64) / (0.2 + 3 * 0.8)])
    assert math.isnan(after.rates[1])
    assert after.slot == 0


def test_lshade_takes_differences_of_distinct_agents():
    points, rng = np.eye(7), np.random.default_rng(0)
    x, archive, seconds = points[:5], points[5:], set()
    for _ in range(200):
        mutants = lshade.current_to_pbest(
            x, np.arange(5), archive, np.ones(5), 0.1, rng
        )  # x_pbest + x_r1 - x_r2
        assert not mutants[2:, 2:].diagonal().any()
        assert (mutants[:, 5:] <= 0).all()
        seconds |= set(np.flatnonzero(mutants[4] < 0).tolist())
    assert seconds == {0, 1, 2, 3, 5, 6}


def test_lshade_goes_halfway_back_to_a_bound():
    assert lshade.midpoint_repair(rows([12, 3]), rows([4, 4]), search()).tolist() == [[7, 3]]


def test_lshade_shrinks_from_its_first_population_to_four():
    sizes = []
    optimizer = sk.Optimizer([(-1, 1)] * 3, LShade(population=40), max_evaluations=2000, seed=0)
    finish(optimizer, lambda X: sizes.append(len(X)) or X.sum(axis=1))
    expected = [40 - 36 * spent / 2000 for spent in np.cumsum(sizes)[1:-2]]
    assert_allclose(sizes[2:-1], expected, atol=0.5)


def test_cmaes_folds_all_of_space_onto_the_box():
    shares = np.linspace(0, 1, 101)
    assert_allclose(cmaes.fold(cmaes.unfold(shares)), shares, atol=1e-12)
    assert_allclose(
        cmaes.fold(rows(0.5, -0.05, 1.05, -0.6, 1.6, 2.7)), [0.5, 0, 1, 0.5, 0.5, 0.5], atol=1e-12
    )


def test_cmaes_restarts_with_twice_the_population():
    sizes = []
    optimizer = sk.Optimizer([(-1, 1)] * 2, "cmaes", max_evaluations=3000, seed=0)
    finish(optimizer, lambda X: sizes.append(len(X)) or 1 + (X**2).sum(axis=1))
    assert list(dict.fromkeys(sizes))[:3] == [6, 12, 24]


def test_three_others_are_distinct_and_every_order_is_as_likely():
    rng = np.random.default_rng(0)
    picks = np.array([operators.distinct_others(rng, 5, 3) for _ in range(2400)])
    for agent in range(5):
        orders, counts = np.unique(picks[:, agent], axis=0, return_counts=True)
        assert orders.tolist() == [list(one) for one in permutations(sorted({*range(5)} - {agent}), 3)]
        assert stats.chisquare(counts).pvalue > 0.001


def finished(step, values):
    """The candidates of a step with one round, and the state after they are told."""
    candidates = next(step)
    with pytest.raises(StopIteration) as end:
        step.send(sk.Population(candidates.clip(-10, 10), values))
    return candidates, end.value.value


def test_a_particle_is_pulled_to_both_bests_within_the_speed_limit_and_stops_at_a_bound():
    particles = pso.Particles(
        rows([1], [-9], [9]), rows([2], [8], [6]), sk.Population([[3], [4], [9]], [2, 1, 3])
    )
    strategy = pso.Pso(inertia=0.5, cognitive=2, social=1)
    moved, after = finished(strategy.step(particles, search(Draws([[[[0.5]], [[0.25]]]]), dim=1)), [0, 5, 3])
    # 0.5·2 + 2·0.5·2 + 0.25·3 = 3.75; 4 + 13 + 3.25 is cut to 10; and 3 + 0 − 1.25 = 1.75
    assert_allclose(moved.ravel(), [4.75, 1, 10.75])
    assert_allclose(after.velocities.ravel(), [3.75, 10, 0])
    assert after.personal_bests.x.ravel().tolist() == [4.75, 4, 9]


def test_de_crosses_with_a_mutant_in_at_least_one_coordinate_and_a_tie_goes_to_the_trial():
    agents = sk.Population([[1, 2, 3], [4, 6, 8], [0, 2, 9], [2, 8, 1]], [1, 1, 1, 1])
    draws = Draws([0, 0, 0, [0.1, 0.95, 0.95], 0.99])  # the first three others, and the last coordinate
    trials, after = finished(de.De().step(agents, search(draws, dim=3)), [0, 1, 2, 2])
    assert_allclose(trials[0], [4 + 0.5 * (0 - 2), 2, 8 + 0.5 * (9 - 1)])
    assert_allclose(trials[1], [1 + 0.5 * (0 - 2), 6, 3 + 0.5 * (9 - 1)])
    assert after.x.tolist() == [[3, 2, 10], [0, 6, 7], [0, 2, 9], [2, 8, 1]]


def test_a_wolf_moves_to_the_mean_of_its_three_aims_and_a_beaten_leader_moves_down():
    pack = gwo.Pack(rows([4]), sk.Population([[2], [-2], [6]], [1, 2, 3]))
    draws = Draws([[[[[0.75]], [[0.25]], [[1]]], [[[0.25]], [[0.5]], [[0.75]]]]])  # r1, then r2
    moved, after = finished(gwo.Gwo().step(pack, search(draws, dim=1, t=50)), [0])
    # With a = 1, A is 0.5, −0.5 and 1, C is 0.5, 1 and 1.5, and so D is 3, 6 and 5.
    assert_allclose(moved, [[((2 - 0.5 * 3) + (-2 + 0.5 * 6) + (6 - 5)) / 3]])
    assert after.leaders.values.tolist() == [0, 1, 2]


def test_whales_encircle_spiral_or_move_around_partners_that_may_have_moved():
    pod = woa.Pod(rows([4, 0], [1, 5], [-2, 3]), sk.Population([[2, 1]], [1]))
    # r1, r2, r3 and p of each whale, and then the last one's partners: the first whale, and itself.
    scalars = np.array([[0.625, 0, 1], [0.25, 0, 0.75], [0, 2 / 3, 0], [0.1, 0.5, 0.4]])[..., None]
    moved, after = finished(woa.Woa().step(pod, search(Draws([scalars, [0.1, 0.9]]), t=25)), [3, 0, 2])
    # With a = 1.5, the first has A = 0.375 and C = 0.5, the second l = −0.5, and the third A = C = 1.5.
    first = [2 - 0.375 * 3, 1 - 0.375 * 0.5]
    second = [2 - math.exp(-0.5), 1 - 4 * math.exp(-0.5)]
    assert_allclose(moved, [first, second, [0.875 - 1.5 * (1.3125 + 2), 3 - 1.5 * (4.5 - 3)]])
    assert after.leader.values.tolist() == [0]


def test_each_coordinate_takes_a_sine_or_a_cosine_step_and_a_worse_move_is_kept():
    agents = sca.Agents(rows([4, -1]), sk.Population([[2, 3]], [1]))
    draws = Draws([[[[1 / 12, 1 / 2]], [[0.25, 1]], [[0.4, 0.5]]]])  # r2 / 2π, r3 / 2 and r4
    moved, after = finished(sca.Sca().step(agents, search(draws, t=24)), [9])
    assert_allclose(moved, [[4 + 1.5 * 0.5 * 3, -1 - 1.5 * 7]])  # r1 is 1.5 in iteration 25 of 100
    assert after.positions.tolist() == [[6.25, -10]] and after.destination is agents.destination


def test_hawks_make_all_six_moves_and_only_a_dive_must_gain():
    hawks = sk.Population([[1], [-3], [4], [6], [5], [-1], [9]], [5] * 7)  # their mean is 3
    E = np.array([1.2, -1.2, 0.75, 0.25, -0.75, 0.25, 0.75])
    choices = [0.2, 0.7, 0.7, 0.7, 0.2, 0.2, 0.2]
    # J = 1.5, r1 = 0.5 and r2 = 0.25. The random hawk is the fourth, and a Lévy step is weighed by 0.5.
    scalars = np.array([(E / 1.5 + 1) / 2, choices, [0.25] * 7, [0.5] * 7, [0.25] * 7])[..., None]
    scalars[2, 5] = 0  # J = 2
    draws = Draws([scalars, 0.5], normal=[[[[2]], [[8]]]])
    step = hho.Hho().step(hho.Hunt(hawks, sk.Population([[2]], [3])), search(draws, dim=1, t=25))
    moved = next(step)
    perches, besieges = [6 - 0.5 * 5.5, 2 - 3 + 0.5 * 5], [2 - 4 - 0.75 * 1, 2 - 0.25 * 4]
    assert_allclose(moved[:, 0], [*perches, *besieges, 2 + 0.75 * 2, 2 - 0.25 * 1, 2 - 0.75 * 6])
    second = step.send(sk.Population(moved, [9, 9, 9, 9, 4, 5, 9]))
    assert_allclose(second, moved[5:] + 0.5 * 0.6965745026 * 2 / 4)
    with pytest.raises(StopIteration) as end:
        step.send(sk.Population(second, [2, 6]))
    after = end.value.value
    assert after.hawks.values.tolist() == [9, 9, 9, 9, 4, 2, 5] and after.hawks.x[6, 0] == 9
    assert after.rabbit.x.tolist() == second[:1].tolist()

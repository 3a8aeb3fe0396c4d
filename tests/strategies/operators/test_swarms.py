"""PSO, GWO, WOA, SCA and HHO against numbers worked out from their equations."""

import math

import numpy as np
import pytest
from draws import Draws, finished, rows, search
from numpy.testing import assert_allclose

import swarmkit as sk
from swarmkit.strategies import gwo, hho, pso, sca, woa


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

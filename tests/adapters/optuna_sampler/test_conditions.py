"""Parameters that only some trials ask for."""

import pytest

from swarmkit.adapters.optuna.trials import StudyReader

from .helpers import new_study, params, solved


def kernels(trial):
    kernel, loss = (
        trial.suggest_categorical("kernel", ["linear", "rbf", "poly"]),
        trial.suggest_int("c", 0, 6),
    )
    if kernel != "linear":
        loss += 1 + abs(trial.suggest_int("gamma", 0, 9) - 4)
    if kernel == "poly":
        loss += trial.suggest_int("degree", 2, 5)
    return loss


def layers(trial):
    return sum(
        abs(trial.suggest_int(f"units{layer}", 1, 6) - 2) for layer in range(trial.suggest_int("n", 1, 3))
    )


def two_parents(trial):
    """No one parameter says when `c` is used."""
    a, b = trial.suggest_int("a", 0, 3), trial.suggest_int("b", 0, 3)
    return a + b + (trial.suggest_int("c", 1, 50) if (a + b) % 2 else 0)


@pytest.mark.parametrize("objective", [kernels, layers, two_parents])
def test_no_trial_repeats_another_in_the_parameters_that_it_uses(objective):
    study = solved(objective, 30, strategy="auto")
    assert len({tuple(sorted(one.items())) for one in params(study)}) == 30
    assert study.best_value == 0


@pytest.mark.parametrize(
    ("objective", "when"),
    [
        (kernels, {"x1": "x3 not in [0, 1]", "x2": "x3 not in [0]"}),
        (layers, {"x2": "x0 > 1.0", "x3": "x0 > 2.0"}),
        (two_parents, {}),
    ],
)
def test_conditions_are_inferred_from_the_trials(objective, when):
    reader = StudyReader(solved(objective, 40, strategy="random", asynchronous=True))
    reader.refresh()
    assert reader.conditions.texts(reader.distributions) == when


def test_a_parameter_that_the_objective_gains_later_is_searched():
    study = new_study(24, "auto")
    study.optimize(lambda trial: trial.suggest_int("a", 0, 3), 4)
    study.optimize(
        lambda trial: trial.suggest_int("a", 0, 3) + (trial.suggest_float("b", 0, 1) - 0.7) ** 2 - 1, 20
    )
    assert study.best_params == pytest.approx({"a": 0, "b": 0.7}, abs=0.03)

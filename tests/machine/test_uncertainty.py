import numpy as np
import pytest

import swarmkit as sk

TIMES = np.linspace(0, 5, 40)
MEASURED = 1.5 + 0.7 * TIMES + 0.1 * np.random.default_rng(0).normal(size=40)
LINE = {"offset": (-5, 5), "slope": sk.Real(0.01, 10, log=True)}
COVARIANCE = np.linalg.inv(np.vander(TIMES, 2, increasing=True).T @ np.vander(TIMES, 2, increasing=True))


def printed(numbers):
    return [float(f"{number:.6g}") for number in numbers]


def line(params):
    return params["offset"] + params["slope"] * TIMES


def fitted(model=line, space=LINE, evaluations=None, **options):
    options = {"fit": {"y": MEASURED}, "max_evaluations": evaluations or 20 * (len(space) + 1)} | options
    optimizer = sk.Optimizer(space, seed=1, **options)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [{"y": printed(model(params))} for params in batch.params])
    return optimizer


def test_a_line_has_the_errors_of_linear_regression():
    optimizer = fitted()
    found, errors = optimizer.uncertainty(), np.sqrt(COVARIANCE.diagonal())
    assert list(found.errors.values()) == pytest.approx(errors * np.sqrt(optimizer.best.value / 38), rel=0.01)
    assert found.correlation == pytest.approx(COVARIANCE / np.outer(errors, errors), abs=0.01)
    assert found.remarks == ()


def test_sigma_sets_the_scale_and_a_wrong_one_is_named():
    found = fitted(fit=sk.Fit({"y": MEASURED}, sigma={"y": 0.02})).uncertainty()
    assert list(found.errors.values()) == pytest.approx(0.02 * np.sqrt(COVARIANCE.diagonal()), rel=0.01)
    assert "times as large as sigma" in found.remarks[0]


@pytest.mark.parametrize(
    ("model", "undetermined"),
    [
        (lambda params: line(params), ["extra"]),
        (lambda params: params["offset"] + params["slope"] * params["extra"] * TIMES, ["slope", "extra"]),
        (lambda params: line(params) + params["extra"], ["offset", "extra"]),
    ],
)
@pytest.mark.parametrize("high", [3, 9])
def test_what_the_data_do_not_determine_has_an_infinite_error(model, undetermined, high):
    optimizer = fitted(model, LINE | {"extra": (0.5, high)})
    found = optimizer.uncertainty()
    assert [name for name, error in found.errors.items() if error == np.inf] == undetermined
    why = "have no measurable effect" if undetermined == ["extra"] else "can make up for each other"
    assert found.remarks == (
        f"The data don't determine these variables, which {why}: {', '.join(undetermined)}.",
    )
    plain = fitted().uncertainty().errors
    assert all(
        found.errors[name] == pytest.approx(plain[name], rel=0.05) for name in plain.keys() - undetermined
    )


def test_a_bound_that_holds_a_variable_is_named():
    (remark,) = fitted(space=LINE | {"offset": (-5, 1)}).uncertainty().remarks
    assert remark.startswith("A bound holds") and remark.endswith(": offset.")


def test_an_equality_ties_two_errors_together():
    space = {"offset": (-5, 5), "slope": (-5, 5)}
    optimizer = fitted(space=space, require=["offset + slope == 2.2"])
    found, error = optimizer.uncertainty(), np.sqrt(optimizer.best.value / 39 / ((TIMES - 1) ** 2).sum())
    assert found.errors == pytest.approx({"offset": error, "slope": error}, rel=0.01)
    assert found.correlation[0, 1] == pytest.approx(-1)


def test_too_few_results_give_no_number():
    found = fitted(evaluations=4).uncertainty()
    assert np.isnan(list(found.errors.values())).all()
    assert "too few" in found.remarks[0]


def test_a_choice_has_no_error_and_a_fixed_variable_has_none_either():
    errors = fitted(space=LINE | {"kind": sk.Choice(["a", "b"]), "fixed": (1, 1)}).uncertainty().errors
    assert np.isnan(errors["kind"]) and errors["fixed"] == 0 < errors["slope"] < 0.02


def test_a_run_without_residuals_is_refused():
    optimizer = sk.Optimizer(LINE, max_evaluations=9)
    with pytest.raises(sk.InputError, match="no result yet"):
        optimizer.uncertainty()
    optimizer.tell(optimizer.ask(1), [1.0])
    with pytest.raises(sk.InputError, match="only a fit"):
        optimizer.uncertainty()


@pytest.mark.parametrize(
    ("problem", "certified"),
    [  # NIST's Statistical Reference Datasets MGH09, MGH10 and MGH17
        ("kowalik_osborne", [1.1435312227e-02, 1.9633220911e-01, 8.0842031232e-02, 9.0025542308e-02]),
        ("meyer", [1.5687892471e-04, 2.3309021107e01, 7.8486103508e-01]),
        (
            "osborne_one",
            [2.0723153551e-03, 2.2031669222e-01, 2.2175707739e-01, 4.4861358114e-04, 8.9471996575e-04],
        ),
    ],
)
def test_the_errors_are_those_that_nist_certifies(problem, certified):
    data = pytest.importorskip("optimagic.benchmarking.more_wild").MORE_WILD_PROBLEMS[problem]
    box = np.sort(np.outer(data["solution_x"], [0.6, 1.7]))
    optimizer = sk.Optimizer(box, max_evaluations=20 * (len(box) + 1), seed=1)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [sk.Evaluation(residuals=printed(data["fun"](x))) for x in batch.x])
    assert list(optimizer.uncertainty().errors.values()) == pytest.approx(certified, rel=0.05)


def test_a_perfect_fit_has_errors_of_zero():
    truth = {"offset": 1.0, "slope": 1.0}
    found = fitted(fit={"y": printed(line(truth))}, x0=[truth]).uncertainty()
    assert found.errors == {"offset": 0, "slope": 0} and found.remarks == ()

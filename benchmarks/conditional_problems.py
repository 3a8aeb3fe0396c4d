"""Problems in which some variables exist only under a condition. Six of them train scikit-learn's models."""

import functools
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sklearn import datasets, ensemble, kernel_ridge, linear_model, neighbors, preprocessing, svm, tree
from sklearn.model_selection import train_test_split

import swarmkit as sk

warnings.filterwarnings("ignore", module="sklearn")


class Problem(NamedTuple):
    """A parent comes before its children. `loss(params, seed)` gets only the active variables."""

    variables: dict
    when: dict
    loss: Callable


def decades(low, high):
    return sk.Real(10.0**low, 10.0**high, log=True)


@functools.cache
def data(name):
    """Standardised rows for training and for validation, and their targets."""
    makers = {"friedman": lambda: datasets.make_friedman1(500, 6, noise=0.5, random_state=0)}
    x, y = makers.get(name, lambda: getattr(datasets, f"load_{name}")(return_X_y=True))()
    y = preprocessing.scale(y) if name in ("friedman", "diabetes") else y
    sizes = {"train_size": 150, "test_size": min(len(y) - 150, 400)}
    return train_test_split(preprocessing.scale(x), y, random_state=0, **sizes)


def error(model, name):
    """The share of wrong classes, or of the variance that is not explained."""
    train, test, train_targets, test_targets = data(name)
    return 1 - model.fit(train, train_targets).score(test, test_targets)


KERNELS = {
    "kernel": sk.Choice(["linear", "rbf", "poly", "sigmoid"]),
    "C": decades(-3, 3),
    "gamma": decades(-5, 1),
    "degree": sk.Integer(2, 5),
    "coef0": sk.Real(-1, 1),
}
BY_KERNEL = {
    "gamma": "kernel != 'linear'",
    "degree": "kernel == 'poly'",
    "coef0": "kernel in ['poly', 'sigmoid']",
}


def support_vectors(name):
    if name in ("digits", "breast_cancer"):
        return Problem(KERNELS, BY_KERNEL, lambda params, _: error(svm.SVC(max_iter=5000, **params), name))
    variables = KERNELS | {"epsilon": decades(-3, 0)}
    return Problem(variables, BY_KERNEL, lambda params, _: error(svm.SVR(max_iter=5000, **params), name))


MODELS = {
    "ridge": (linear_model.Ridge, {"alpha": decades(-3, 4)}),
    "kernel": (
        functools.partial(kernel_ridge.KernelRidge, kernel="rbf"),
        {"alpha": decades(-4, 2), "gamma": decades(-4, 1)},
    ),
    "neighbours": (
        neighbors.KNeighborsRegressor,
        {"n_neighbors": sk.Integer(1, 60, log=True), "weights": sk.Choice(["uniform", "distance"])},
    ),
    "tree": (
        functools.partial(tree.DecisionTreeRegressor, random_state=0),
        {"max_depth": sk.Integer(1, 12), "min_samples_leaf": sk.Integer(1, 30, log=True)},
    ),
    "boosting": (
        functools.partial(ensemble.GradientBoostingRegressor, n_estimators=15, random_state=0),
        {"learning_rate": decades(-2, 0), "max_depth": sk.Integer(1, 6)},
    ),
}


def model_selection(name):
    """Five kinds of model, each with settings of its own."""

    def loss(params, _):
        settings = {key.partition("/")[2]: value for key, value in params.items() if key != "model"}
        return error(MODELS[params["model"]][0](**settings), name)

    own = {f"{model}/{key}": one for model, (_, settings) in MODELS.items() for key, one in settings.items()}
    when = {key: f"model == '{key.partition('/')[0]}'" for key in own}
    return Problem({"model": sk.Choice(list(MODELS))} | own, when, loss)


def tree_loss(params, seed):
    """After Jenatton, Archambeau, González and Seeger 2017, with the leaves and the optima drawn anew."""
    rng, side = np.random.default_rng(seed), params["root"]
    offsets, optima = rng.permutation(4) / 10, rng.uniform(-0.8, 0.8, 4)
    leaf = 2 * (side == "b") + (params[f"fork_{side}"] == "b")
    return offsets[leaf] + (params[f"x{leaf}"] - optima[leaf]) ** 2 + params[f"shared_{side}"]


TREE = Problem(
    dict.fromkeys(["root", "fork_a", "fork_b"], sk.Choice(["a", "b"]))
    | dict.fromkeys(["shared_a", "shared_b"], sk.Real(0, 1))
    | {f"x{leaf}": sk.Real(-1, 1) for leaf in range(4)},
    {f"{name}_{side}": f"root == '{side}'" for name in ("fork", "shared") for side in "ab"}
    | {f"x{leaf}": f"fork_{'ab'[leaf // 2]} == '{'ab'[leaf % 2]}'" for leaf in range(4)},
    tree_loss,
)


def recipe_loss(params, seed):
    """An additive and annealing help near their best settings, and harm far from them. It has ripples."""
    rng = np.random.default_rng(seed)
    best, gains = rng.uniform(0.15, 0.85, 8), dict(zip("abc", rng.permutation([0.1, 0.25, 0.4]), strict=True))
    loss = (
        1 + 2 * (params["heat"] - best[0]) ** 2 + (params["time"] - best[1] + params["heat"] - best[0]) ** 2
    )
    if (additive := params["additive"]) != "none":
        loss += 3 * (params["dose"] - best[2 + "abc".index(additive)]) ** 2 - gains[additive]
    if params["anneal"]:
        loss += 2 * (params["anneal_heat"] - best[5]) ** 2 + (params["anneal_time"] - best[6]) ** 2 - 0.2
    return loss + 0.01 * np.sin(300 * params["heat"] + 170 * params["time"])


RECIPE = Problem(
    {"additive": sk.Choice(["none", *"abc"]), "anneal": sk.Choice([False, True])}
    | dict.fromkeys(["heat", "time", "dose", "anneal_heat", "anneal_time"], sk.Real(0, 1)),
    {"dose": "additive != 'none'", "anneal_heat": "anneal", "anneal_time": "anneal"},
    recipe_loss,
)


def coating_loss(params, seed):
    """The reflectance of up to four layers on glass, by transfer matrices, from 400 to 700 nm."""
    glass, waves = np.random.default_rng(seed).uniform(1.5, 2.4), np.linspace(400, 700, 13)
    admittance = np.full(len(waves), glass, dtype=complex)
    for layer in range(params["layers"]):
        index = params[f"index{layer}"]
        tangent = 1j * np.tan(2 * np.pi * index * params[f"nm{layer}"] / waves)
        admittance = (admittance + index * tangent) / (1 + admittance * tangent / index)
    return float(np.mean(abs((1 - admittance) / (1 + admittance)) ** 2))


LAYER = {"index": sk.Real(1.38, 2.4), "nm": sk.Real(10, 200)}
COATING = Problem(
    {"layers": sk.Integer(1, 4)} | {f"{key}{layer}": one for layer in range(4) for key, one in LAYER.items()},
    {f"{key}{layer}": f"layers > {layer}" for layer in range(1, 4) for key in LAYER},
    coating_loss,
)

PROBLEMS = {
    "SVM, digits": support_vectors("digits"),
    "SVR, Friedman": support_vectors("friedman"),
    "models, diabetes": model_selection("diabetes"),
    "tree": TREE,
    "recipe": RECIPE,
    "SVM, cancer": support_vectors("breast_cancer"),
    "SVR, diabetes": support_vectors("diabetes"),
    "models, Friedman": model_selection("friedman"),
    "coating": COATING,
}

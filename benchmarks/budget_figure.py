"""The plot of `budgets.py`, which is docs/figures/error-against-budget.png."""

import matplotlib.pyplot as plt
import numpy as np

PANELS = {
    "bbob-100": "5 variables, 100 evaluations",
    "bbob-10000": "10 variables, 10,000 evaluations",
}
# Okabe and Ito's colours, which readers who are colour-blind can tell apart.
LINES = {
    "auto": ("swarmkit's default, auto", "black", "-"),
    "cobyqa": ("SciPy's COBYQA", "#0072B2", "--"),
    "ngopt": ("nevergrad's NGOpt", "#009E73", "-."),
    "pycma": ("pycma", "#D55E00", "-"),
    "lq-pycma": ("pycma with its surrogate", "#E69F00", "--"),
    "tpe": ("Optuna's TPE", "#56B4E9", ":"),
    "lshade": ("L-SHADE", "#777777", ":"),
}


def draw(results, path):
    """A panel for each bbob case among the results, with the geometric mean of the least error so far."""
    cases, legend = [case for case in PANELS if case in results], {}
    figure, (panels,) = plt.subplots(1, len(cases), figsize=(10, 3.9), layout="constrained", squeeze=False)
    for axes, case in zip(panels, cases, strict=True):
        marks, errors, _ = results[case]
        for solver, (label, colour, style) in LINES.items():
            if solver in errors:
                curve, ours = np.exp(np.log(errors[solver]).mean(axis=(0, 1))), solver == "auto"
                (legend[label],) = axes.semilogy(
                    marks, curve, style, color=colour, linewidth=2.4 if ours else 1.4, zorder=2 + ours
                )
        axes.set(title=PANELS[case], xlabel="evaluations", xlim=(0, marks[-1]))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("error on 24 functions\n(geometric mean; lower is better)")
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=130)

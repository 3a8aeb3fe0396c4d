"""How often what a study's page says of variables and limits is true, on experiments whose truth is known.

A main driver of an output is a variable that, when it alone is drawn anew, changes the output at least half
as much as any other does. A limit truly binds if the best of 20,000 random designs gains without it.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from lab_problems import INF, REPORTED, TUNING, Lab
from tabulate import tabulate

import swarmkit as sk
from swarmkit.study.report.data import StudyData
from swarmkit.study.report.effects import POINTS, effects_on
from swarmkit.study.report.limits import BINDS, HAS_ROOM, standings
from swarmkit.study.report.slices import Slicer
from swarmkit.study.report.variables import doubt
from swarmkit.study.study import file_of


def hidden(gate, gain, offset, idle, spare):
    """The best design shuts the gate, where the gain has no effect. Two variables have none anywhere."""
    return -10 * gate * (0.2 + gain) - 8 * (offset - 0.7) ** 2, 3 * offset + gate


def cliff(dose, time, idle, spare):
    """The dose matters only past a threshold."""
    return 8 * time - 12 / (1 + np.exp(-30 * (dose - 0.8))), 2 * time**2 + 0.3 * dose


def unit_cube(*names):
    return dict.fromkeys(names, (0, 1))


AWKWARD = {
    "hidden": Lab(
        unit_cube("gate", "gain", "offset", "idle", "spare"), hidden, {"y": 0.2, "z": 0.1}, {"z": (-INF, 1.2)}
    ),
    "cliff": Lab(
        unit_cube("dose", "time", "idle", "spare"), cliff, {"y": 0.3, "z": 0.05}, {"z": (-INF, 1.2)}
    ),
}


def truth_of(lab):
    """The main drivers of each output, and the sides of limits that bind."""
    x = lab.designs(20_000)
    true, changes = lab.outputs(x), defaultdict(list)
    for column in range(x.shape[1]):
        moved = x.copy()
        moved[:, column] = np.roll(x[:, column], 1)
        for name, values in lab.outputs(moved).items():
            changes[name].append(np.std(values - true[name]))
    drivers = {name: np.array(sizes) >= max(sizes) / 2 for name, sizes in changes.items()}
    kept = {
        (name, sign): sign * (true[name] - bound) <= 0
        for name, bounds in lab.limits.items()
        for sign, bound in zip((-1, 1), bounds, strict=True)
    }

    def best_without(side):
        return next(iter(true.values()))[np.all([kept[one] for one in kept if one != side], axis=0)].max()

    return drivers, {side for side in kept if best_without(side) > best_without(None)}


def study_of(lab, path, strategy, noisy, evaluations, seed):
    limits = [f"{name} >= {low}" for name, (low, _) in lab.limits.items() if low > -INF]
    limits += [f"{name} <= {high}" for name, (_, high) in lab.limits.items() if high < INF]
    options = {"objectives": {next(iter(lab.noise)): "max"}, "limits": limits, "require": lab.require}
    options |= {"noisy": noisy, "asynchronous": True, "max_evaluations": evaluations, "seed": seed}
    study, rng = sk.Study.create(path, lab.space, strategy, **options), np.random.default_rng(seed)
    while not study.done:
        batch = study.ask(6)
        study.tell(batch, lab.measure(batch.x, rng) if noisy else lab.outputs(batch.x))
    return study


def judge(lab, data, drivers, binding, counts):
    """Add a truth value to each list in `counts` for each case that the page gives."""
    slicer, denied = Slicer(data.settings), False
    for name in lab.noise:
        effects = [] if doubt(name, data) else effects_on(name, data)
        found = {effect.column for effect in effects if effect.low > 0 and not effect.is_small}
        counts["main drivers called clear"] += [one in found for one in np.flatnonzero(drivers[name])]
        for effect in effects:
            rows, allowed = slicer.through(data.x[data.centre], effect.column, POINTS)
            true = np.ptp(lab.outputs(rows[allowed])[name])
            denied |= effect.is_small and drivers[name][effect.column]
            counts["intervals that hold the effect"].append(effect.low <= true <= effect.high)
            if not true and not drivers[name][effect.column]:
                counts["no effect, called clear"].append(effect.column in found)
                counts["no effect, called small"].append(effect.is_small)
    counts["studies that call a main driver small"].append(denied)
    for one in standings(data):
        if (one.constraint.output, one.constraint.sign) in binding:
            counts["binds, and is said to"].append(one.state == BINDS)
            counts["binds, but has room so far"].append(one.state == HAS_ROOM)
        else:
            counts["does not bind, but is said to"].append(one.state == BINDS)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="Use the problems that the model was tuned on.")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--evaluations", type=int, default=48)
    options = parser.parse_args()
    kinds = {"auto, noisy": ("auto", True), "auto, exact": ("auto", False), "random, noisy": ("random", True)}
    counts = {kind: defaultdict(list) for kind in kinds}
    for lab in (TUNING if options.tuning else REPORTED | AWKWARD).values():
        drivers, binding = truth_of(lab)
        for kind, (strategy, noisy) in kinds.items():
            for seed in range(options.seeds):
                with tempfile.TemporaryDirectory() as folder:
                    path = Path(folder, "lab.db")
                    with study_of(lab, path, strategy, noisy, options.evaluations, seed) as study:
                        judge(lab, StudyData(file_of(study)), drivers, binding, counts[kind])
    cases = dict.fromkeys(case for own in counts.values() for case in own)
    rows = [[case, *(f"{sum(own[case])} of {len(own[case])}" for own in counts.values())] for case in cases]
    print(tabulate(rows, ["", *kinds], "github"))


if __name__ == "__main__":
    main()

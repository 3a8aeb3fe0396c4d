"""The names by which the literature knows the algorithms."""

from collections import Counter

from ..records import ExperimentSetup, StrategyRecord

_USUAL = {
    "auto": "auto",
    "cmaes": "CMA-ES",
    "local": "local",
    "lshade": "L-SHADE",
    "nsga2": "NSGA-II",
    "random": "Random search",
    "surrogate": "surrogate",
}
"""The other built-in strategies go by their names in capitals."""


def usual_names(setup: ExperimentSetup) -> dict[str, str]:
    """What to print for each label. One that the user chose stays, and no two get the same name."""
    names = {label: _usual_name(label, record) for label, record in setup.strategies.items()}
    counts = Counter(names.values())
    for label, record in setup.strategies.items():
        if counts[names[label]] > 1 and record.own_loop and names[label] != label:
            names[label] += f" ({record.source})"
    counts = Counter(names.values())
    names = {label: name if counts[name] == 1 else label for label, name in names.items()}
    return names if len(set(names.values())) == len(names) else {label: label for label in names}


def _usual_name(label: str, record: StrategyRecord) -> str:
    name, space, grid_point = label.partition(" ")
    if name != record.name or record.is_plugin or (space and "=" not in grid_point):
        return label
    usual = record.title if record.own_loop else _USUAL.get(name, name.upper())
    return f"{usual or name}{space}{grid_point}"

"""An ask/tell loop that you own. Stop it at any moment, and run it again: it goes on from kiln.db."""

import math
from pathlib import Path

import swarmkit as sk

SPACE = {
    "temperature": (900, 1300),
    "ramp": sk.Real(0.1, 10, log=True),
    "hours": sk.Integer(1, 12),
    "clay": sk.Choice(["earthenware", "stoneware", "porcelain"]),
}


def porosity(temperature, ramp, hours, clay):
    """Stands in for your experiment. The least it can give is 1; a piece that cracks gives no result."""
    if ramp > 8:
        return None
    matures_at, least = {"earthenware": (1050, 6), "stoneware": (1200, 3), "porcelain": (1260, 1)}[clay]
    return least + ((temperature - matures_at) / 100) ** 2 + math.log10(ramp / 2) ** 2 + abs(hours - 5) / 4


def main():
    if Path("kiln.db").exists():
        study = sk.Study.open("kiln.db")
    else:
        study = sk.Study.create("kiln.db", SPACE, max_evaluations=400, seed=1)

    while not study.done:
        # This is the only worker, so whatever is still out was left by a run that stopped.
        batch = study.ask(reclaim=0)
        for id, params in zip(batch.ids, batch.params, strict=True):
            study.tell([id], [porosity(**params)])

    print(f"{study.best.value:.4f} at {study.best.params}")


if __name__ == "__main__":
    main()

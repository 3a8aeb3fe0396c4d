"""A run that forgets old trials must not depend on when it has dropped them."""

import numpy as np
import pytest
from machine.any_order.cases import options_of

import swarmkit as sk
from swarmkit.machine import proposals
from swarmkit.machine.record import memory

BOX = {"x": (-5, 5), "rate": (0.01, 10), "count": (0, 4), "dose": (1, 9)}


def outputs(design, names):
    x, rate, count, dose = (one or 0 for one in design.values())
    residuals = [np.sin(3 * x) + 0.1 * x * rate + 2, np.cos(count + dose) + rate / 9 + 1]
    if "fit" in names:
        return {"level": residuals, "haze": x}
    if "several" in names:
        return {"f1": residuals[0], "f2": residuals[1], "haze": x}
    return {"residuals": residuals, "haze": x}


@pytest.mark.slow
@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("names", ["fit limits", "residuals when formulas", "several limits", "fit noisy"])
def test_a_restore_changes_nothing(names, asynchronous, monkeypatch):
    monkeypatch.setattr(memory, "RECENT_TRIALS", 16)
    monkeypatch.setattr(proposals, "MAX_RECALLED", 16)
    options = options_of(names.split()) | {"space": BOX, "asynchronous": asynchronous, "patience": 200}
    straight, restored = (
        sk.Optimizer(**options, max_evaluations=80, seed=1, history=False) for _ in range(2)
    )
    while not straight.done:
        restored, asked = sk.Optimizer.restore(restored.checkpoint()), []  # which drops the old trials
        for run in (straight, restored):
            asked.append((batch := run.ask(4)).params)
            if 60 in batch.ids:  # so that the strategy starts again from the record
                run.cancel(batch)
                continue
            run.tell(batch, [outputs(design, names) for design in batch.params])
        assert asked[0] == asked[1]
    assert straight.front == restored.front

"""The paper's six HVDC problems, the standard studies, and the OPF of any case, by name."""

from functools import partial
from typing import Any

from swarmkit.core.problem import Catalogue, Listing, Problem

from .standard import DATA, DEFAULT_OBJECTIVE, STUDIES

_SYSTEMS = {"hvdc9": "WSCC 9-bus", "hvdc39": "New England 39-bus"}
_OBJECTIVES = {"cost": "fuel cost", "vd": "voltage deviation", "lindex": "L-index"}
# Local optima from an interior-point solver. There is no proof that they are global.
_BEST_KNOWN = {
    ("hvdc9", "cost"): 1132.76352473885,
    ("hvdc9", "vd"): 0.13128355379392753,
    ("hvdc9", "lindex"): 0.19070283678455824,
    ("hvdc39", "cost"): 63432.19549165451,
    ("hvdc39", "vd"): 0.12310392842768958,
    ("hvdc39", "lindex"): 0.17462400822849006,
}


def _any_case(case: Any, objective: Any = DEFAULT_OBJECTIVE, engine: str = "fast") -> Problem:
    from .opf.problem import OptimalPowerFlow

    return OptimalPowerFlow(case, objective, engine)


def _hvdc(system: str, objective: str, engine: str = "fast") -> Problem:
    from .opf.problem import OptimalPowerFlow

    problem = OptimalPowerFlow(system, objective, engine)
    problem.data_source = ""  # the name says it all
    problem.name, problem.best_known = f"{system}-{objective}", _BEST_KNOWN[system, objective]
    return problem


def _standard(name: str, engine: str = "fast") -> Problem:
    from .opf.problem import OptimalPowerFlow
    from .opf.valve_problem import ValvePointDispatch

    study = STUDIES[name]
    problem: OptimalPowerFlow | ValvePointDispatch
    if name.startswith("dispatch"):
        problem = ValvePointDispatch(DATA / study.file, engine)
    else:
        problem = OptimalPowerFlow(DATA / study.file, study.objective, engine)
    problem.name, problem.data_source, problem.best_known = name, "", study.best_known
    return problem


_STANDARD = {name: Listing(one.title, one.source, partial(_standard, name)) for name, one in STUDIES.items()}
_HVDC = {
    f"{system}-{objective}": Listing(
        f"{_SYSTEMS[system]} system with an HVDC link, {_OBJECTIVES[objective]}",
        "Duman 2018; data recovered from its tables",
        partial(_hvdc, system, objective),
    )
    for system, objective in _BEST_KNOWN
}

CATALOGUE = Catalogue(
    problems={
        **_HVDC,
        **_STANDARD,
        "opf": Listing(
            "Optimal power flow of your own case (option: case)", "MATPOWER's case format", _any_case
        ),
    },
    suites={"hvdc": tuple(_HVDC), "power": tuple(_STANDARD)},
)

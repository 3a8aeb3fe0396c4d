"""The paper's six HVDC problems, the standard studies, and the OPF of any case, by name."""

from functools import partial
from typing import Any

from swarmkit.core.problem import Catalogue, Listing, Problem

from .standard import DATA, DEFAULT_OBJECTIVE, HVDC_STUDIES, POWER_STUDIES, STUDIES


def _any_case(case: Any, objective: Any = DEFAULT_OBJECTIVE, engine: str = "fast") -> Problem:
    from .opf.problem import OptimalPowerFlow
    from .references import with_functions

    return OptimalPowerFlow(case, with_functions(objective), engine)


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


CATALOGUE = Catalogue(
    problems={
        **{name: Listing(one.title, one.source, partial(_standard, name)) for name, one in STUDIES.items()},
        "opf": Listing(
            "Optimal power flow of your own case (option: case)", "MATPOWER's case format", _any_case
        ),
    },
    suites={"hvdc": tuple(HVDC_STUDIES), "power": tuple(POWER_STUDIES)},
)

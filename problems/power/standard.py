"""The standard studies of the power literature: their files, objectives and best known values."""

import os
from pathlib import Path
from typing import Any, NamedTuple

DATA = Path(__file__).parent / "data"


class StandardStudy(NamedTuple):
    """`file` is in `DATA`."""

    title: str
    source: str
    file: str
    objective: str
    best_known: float


def _ieee30(what: str, objective: str, best_known: float, file: str = "ieee30.toml") -> StandardStudy:
    return StandardStudy(f"IEEE 30-bus system, {what}", "Biswas et al. 2018", file, objective, best_known)


def _feeder(what: str, source: str, file: str, best_known: float) -> StandardStudy:
    return StandardStudy(f"{what}, loss in kW", source, file, "1000*loss", best_known)


def _dispatch(units: int, optimum: float) -> StandardStudy:
    title, source = f"Dispatch of {units} units with valve points", "Sinha et al. 2003"
    return StandardStudy(title, source, f"dispatch{units}.toml", "cost", optimum)


def _hvdc(buses: int, objective: str, best_known: float) -> StandardStudy:
    system = {9: "WSCC 9-bus", 39: "New England 39-bus"}[buses]
    what = {"cost": "fuel cost", "vd": "voltage deviation", "lindex": "L-index"}[objective]
    title, source = f"{system} system with an HVDC link, {what}", "Duman 2018; data recovered from its tables"
    return StandardStudy(title, source, f"hvdc{buses}.toml", objective, best_known)


# Only the two dispatch values are proved to be global optima.
HVDC_STUDIES = {
    "hvdc9-cost": _hvdc(9, "cost", 1132.76352473885),
    "hvdc9-vd": _hvdc(9, "vd", 0.13128355379392753),
    "hvdc9-lindex": _hvdc(9, "lindex", 0.19070283678455824),
    "hvdc39-cost": _hvdc(39, "cost", 63432.19549165451),
    "hvdc39-vd": _hvdc(39, "vd", 0.12310392842768958),
    "hvdc39-lindex": _hvdc(39, "lindex", 0.17462400822849006),
}
POWER_STUDIES = {
    "ieee30-cost": _ieee30("fuel cost", "cost", 800.4111007671),
    "ieee30-loss": _ieee30("loss in MW", "loss", 3.083882719816),
    "ieee30-emission": _ieee30("emission", "emission", 0.2048171632665),
    "ieee30-lindex": _ieee30("L-index", "lindex", 0.1362806322354),
    "ieee30-vd": _ieee30("voltage deviation", "vd", 0.08557557899066),
    "ieee30-valve": _ieee30("fuel cost with valve points", "cost", 832.068890444, "ieee30-valve.toml"),
    "feeder33-sites": _feeder(
        "33-bus feeder, three generators", "MATPOWER's case33bw", "feeder33-sites.toml", 71.4571797055
    ),
    "feeder69-sites": _feeder(
        "69-bus feeder, three generators", "MATPOWER's case69", "feeder69-sites.toml", 69.42599637636
    ),
    "feeder33-switches": _feeder(
        "33-bus feeder, open switches", "MATPOWER's case33bw", "feeder33-switches.toml", 139.551347221
    ),
    "dispatch13": _dispatch(13, 17963.8292005),
    "dispatch40": _dispatch(40, 121412.5355188),
}
STUDIES = HVDC_STUDIES | POWER_STUDIES
STANDARD_CASES = {"ieee30": "ieee30.toml"} | {name: study.file for name, study in STUDIES.items()}


def is_standard(name: str, folder: Path) -> bool:
    """Does a case's name mean a standard one? A file of the user's with that name comes first."""
    files = (folder / f"{name}{suffix}" for suffix in ("", ".m", ".mat"))
    return name in STANDARD_CASES and not any(map(os.path.isfile, files))


class _Unstated(str):
    """Reads as its text, but can be told from the same text given by the user."""


DEFAULT_OBJECTIVE: str = _Unstated("cost")


def objective_for(case: Any, objective: Any) -> Any:
    """The given objective. If none was given, that of the standard study which `case` names, or the cost."""
    is_study = isinstance(case, str) and case in STUDIES and is_standard(case, Path())
    return STUDIES[case].objective if is_study and isinstance(objective, _Unstated) else objective

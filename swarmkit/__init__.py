"""Ask/tell optimizers for benchmarks, optimal power flow and your own simulator.

The public names are listed in `__init__.pyi`, and each is imported when it is first used. The modules that
hold them are not public.
"""

from pathlib import Path as _Path

import lazy_loader as _lazy_loader

from . import old_pickles as _old_pickles  # noqa: F401

__version__ = "0.3.0"

# In a checkout the three sibling packages lie beside this one, not inside it.
_checkout = _Path(__file__).absolute().parents[1]
if (_checkout / "strategies" / "msa_ac.py").is_file():
    __path__.append(str(_checkout))

_PACKAGES = ("comparisons", "problems", "strategies", "testing")
_get_name, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
_get_package, _, _ = _lazy_loader.attach(__name__, _PACKAGES)


def __getattr__(name: str) -> object:
    return _get_package(name) if name in _PACKAGES else _get_name(name)

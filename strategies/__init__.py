"""The built-in strategies. Each is imported when it is first used."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from .auto import Auto
    from .cmaes import CmaEs
    from .da import Da
    from .fa import Fa
    from .lshade import LShade
    from .msa import Msa
    from .msa_ac import MsaAc
    from .mvo import Mvo
    from .random_search import RandomSearch
    from .ssa import Ssa
    from .tlbo import Tlbo

__all__ = ["Auto", "CmaEs", "Da", "Fa", "LShade", "Msa", "MsaAc", "Mvo", "RandomSearch", "Ssa", "Tlbo"]

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = {"MsaAc": "msa_ac", "RandomSearch": "random_search"}.get(name, name.lower())
        return getattr(_importlib.import_module(f"{__name__}.{module}"), name)

    def __dir__() -> list[str]:
        return __all__

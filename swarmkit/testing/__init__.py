"""Checks for the authors of strategies: `swarmkit check`, in a form for their own tests."""

from .bias import CentreBias, centre_bias
from .contract import check_strategy

__all__ = ["CentreBias", "centre_bias", "check_strategy"]

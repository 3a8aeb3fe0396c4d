"""A monotone map of the values that makes them easier to model (Box and Cox 1964; Snelson et al. 2003)."""

import math

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats

MAX_GAP = 1e12
"""A gap counts as at most so many typical ones."""


@frozen
class Warp:
    """Raises the gap above the lowest value to a power. The power 1 changes nothing, and 0 is a logarithm."""

    lowest: float
    highest: float
    unit: float
    """The typical gap."""
    power: float
    log_offset: float
    """The logarithm of what is added to each gap, in units of the typical one."""

    @classmethod
    def of(cls, values: Floats, power: float, log_offset: float) -> "Warp":
        """The warp for these values. Its unit is the median of the gaps that are not 0, or else 1."""
        lowest = float(values.min())
        gaps = np.sort(values[values > lowest]) - lowest
        unit = float(gaps[len(gaps) // 2]) if len(gaps) else 1.0
        return cls(lowest, float(values.max()), unit, power, log_offset)

    def __call__(self, values: Floats) -> Floats:
        """The values as the model sees them."""
        return math.exp(self.log_offset) * np.expm1(self.power * self._logs(values)) / self.power

    def inverse(self, warped: Floats) -> Floats:
        """The values that the model's outputs stand for. Past the known values, it goes on straight."""
        offset = math.exp(self.log_offset)
        inside = np.clip(warped, 0, self(np.array(self.highest)))
        logs = np.log1p(self.power * inside / offset) / self.power
        gaps: Floats = offset * np.expm1(logs) + (warped - inside) * np.exp((1 - self.power) * logs)
        return self.lowest + self.unit * gaps

    def log_slope(self, values: Floats) -> float:
        """The sum of the logarithms of the map's slopes, which a likelihood must include."""
        return (self.power - 1) * float(self._logs(values).sum()) - values.size * math.log(self.unit)

    def derivatives(self, values: Floats) -> tuple[Floats, Floats]:
        """The derivatives by `power` and by `log_offset`: of the warped values, and of `log_slope`."""
        logs, warped, offset = self._logs(values), self(values), math.exp(self.log_offset)
        raised, logs_by_offset = offset * np.exp(self.power * logs), np.expm1(-logs)
        by_power, by_offset = (raised * logs - warped) / self.power, warped + raised * logs_by_offset
        slopes = np.array([logs.sum(), (self.power - 1) * logs_by_offset.sum()])
        return np.column_stack((by_power, by_offset)), slopes

    def _logs(self, values: Floats) -> Floats:
        gaps = np.clip(values - self.lowest, 0, min(self.unit, 1e290) * MAX_GAP) / self.unit
        return np.log1p(gaps / math.exp(self.log_offset))

"""The expected cost of scheduling uncertain wind and solar power. The numbers are invented.

swarmkit opf wind_and_solar.toml --objective wind_and_solar.py:expected_cost
"""

import numpy as np
from scipy import stats

import swarmkit as sk

RESERVE_PRICE = 3.0  # for each MWh that is scheduled and does not come
CURTAILMENT_PRICE = 1.5  # for each MWh that could be had and is not scheduled
MAX_SHORTFALL = 12.0  # in MW: what the reserves can be expected to cover

# A row for each plant, with its available MW in 200 equally likely states of the weather.
shares = (np.arange(200) + 0.5) / 200
speed = stats.weibull_min.ppf(shares, 2, scale=9)  # in m/s
irradiance = stats.lognorm.ppf(shares, 0.6, scale=400)  # in W/m²
AVAILABLE = np.array(
    [np.interp(speed, [3, 16], [0, 40]) * (speed < 25), np.interp(irradiance, [0, 800], [0, 25])]
)


def expected_cost(flow):
    gap = flow.pg_mw[-2:, None] - AVAILABLE  # new generators follow the case's own
    shortfall, surplus = (np.maximum(side, 0).mean(axis=1).sum() for side in (gap, -gap))
    cost = flow.cost + RESERVE_PRICE * shortfall + CURTAILMENT_PRICE * surplus
    return sk.Evaluation(cost, constraints={"expected shortfall": shortfall - MAX_SHORTFALL})

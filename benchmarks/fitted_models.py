"""Models of the kind that people fit, each with measurements that were simulated from known values."""

import numpy as np

TIMES = np.linspace(0.25, 12, 48)


def kinetics(k1, k2, k3, start):
    """A <-> B -> C; the concentrations of B and C."""
    rates, modes = np.linalg.eig([[-k1, k2, 0], [k1, -k2 - k3, 0], [0, k3, 0]])
    amounts = np.linalg.solve(modes, [start, 0, 0])[:, None] * np.exp(np.outer(rates, TIMES))
    return (modes @ amounts).real[1:].ravel()


def two_compartments(absorption, elimination, exchange, volume):
    """The logarithm of a drug's concentration in the blood after a tablet."""
    matrix = [[-absorption, 0, 0], [absorption, -elimination - exchange, 0.3], [0, exchange, -0.3]]
    rates, modes = np.linalg.eig(matrix)
    amounts = np.linalg.solve(modes, [100, 0, 0])[:, None] * np.exp(np.outer(rates, TIMES))
    return np.log(np.maximum((modes @ amounts).real[1], 1e-9) / volume)


def diode(saturation, ideality, resistance):
    """The voltage at currents over six decades."""
    currents = np.geomspace(1e-7, 0.1, 25)
    return ideality * 0.02585 * np.log1p(currents / saturation) + resistance * currents


def impedance(series, transfer, capacity, exponent, diffusion):
    """The logarithm of a Randles cell's impedance: its size, and its phase."""
    frequencies = 1j * np.geomspace(0.1, 1e5, 30)
    branch = transfer + diffusion / np.sqrt(frequencies)
    total = np.log(series + 1 / (1 / branch + capacity * frequencies**exponent))
    return np.concatenate((total.real, total.imag))


def ringing(height, decay, frequency, phase):
    """A damped oscillation. Each wrong frequency that nearly fits is a basin of its own."""
    return height * np.exp(-decay * TIMES) * np.sin(frequency * TIMES + phase)


def peaks(height1, place1, width1, height2, place2, width2, ground):
    first, second = np.exp(-(((TIMES - place1) / width1) ** 2)), np.exp(-(((TIMES - place2) / width2) ** 2))
    return ground + height1 * first + height2 * second


def runoff(capacity, shape, split, quick, slow):
    """A catchment as a soil store and two reservoirs, over 150 days. Its thresholds are kinks."""
    rng, stores, flows = np.random.default_rng(0), np.zeros(3), []
    for rain in rng.exponential(12, 150) * (rng.random(150) < 0.35):
        excess = rain * (stores[0] / capacity) ** shape
        excess += max(stores[0] + rain - excess - capacity, 0)
        stores += (
            max(rain - excess - 3 * stores[0] / capacity, -stores[0]),
            split * excess,
            (1 - split) * excess,
        )
        flows.append(quick * stores[1] + slow * stores[2])
        stores[1:] *= 1 - quick, 1 - slow
    return np.array(flows)


# Each model's measurement error, and each variable's bounds. Bounds that span a factor of 100 are log-scaled.
MODELS = {
    kinetics: (0.01, [(0.01, 10), (0.01, 10), (0.01, 10), (0.5, 2)]),
    two_compartments: (0.03, [(0.1, 10), (0.01, 3), (0.01, 3), (1, 100)]),
    diode: (0.002, [(1e-16, 1e-8), (0.8, 2.5), (0.05, 20)]),
    impedance: (0.01, [(1, 1000), (10, 1e5), (1e-7, 1e-3), (0.5, 1), (1, 1e4)]),
    ringing: (0.03, [(0.2, 3), (0.02, 0.6), (0.5, 6), (-3, 3)]),
    peaks: (0.03, [(0.2, 3), (1, 6), (0.3, 2), (0.2, 3), (6, 11), (0.3, 2), (-0.5, 0.5)]),
    runoff: (0.15, [(20, 400), (0.2, 4), (0.1, 0.95), (0.2, 0.9), (0.001, 0.15)]),
}

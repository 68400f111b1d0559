"""The loads and curves of benchmarks/contests.py."""

import numpy as np
from scipy.signal import lfilter

POISSON, OVERLOAD, NOTCH, FORCE = 0.3, 5200.0, 1.8, 3e5
TWISTS, MOMENTS = np.array([0.4, -0.4, 0.4]), np.array([5400.0, -4800.0, 4200.0])
STRAIN_LIFE = {"strength": 505e6, "b": -0.097, "ductility": 0.413, "c": -0.445}
STRESS_LIFE = {"knee_cycles": 1e6, "slope": 7.4, "mean_sensitivity": 0.15}

_RANDOM = np.random.default_rng(3)
BLOCK = _RANDOM.uniform(3000, 5000, 30) * (-1.0) ** np.arange(30)
NOMINAL_STRESSES = BLOCK * 3.5e4
LOG = np.clip(1800 + lfilter([1], [1, -0.5], _RANDOM.normal(0, 500, 200_000)), -500, 4500)

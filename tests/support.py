"""Scenarios and comparisons that several tests share."""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "gputorsion"]

PLAIN = """
[shaft]
length = "1.2 m"
outer_diameter = "50 mm"
[material]
model = "perfectly-plastic"
shear_modulus = "77 GPa"
shear_yield = "150 MPa"
[load]
history = ["4.2 kN*m"]
"""
LIMIT = """
[[limit]]
name = "set"
quantity = "residual_twist"
above = "2 deg"
"""


def lognormal(mean, cov):
    return f'{{ distribution = "lognormal", mean = "{mean}", cov = {cov} }}'


def log_moments(mean, cov):
    """The mean and standard deviation of a lognormal quantity's logarithm."""
    variance = np.log1p(cov**2)
    return np.log(mean) - variance / 2, np.sqrt(variance)


def scattered(shafts, study="", output="detailed_shafts = 0"):
    """PLAIN with a lognormal yield stress, and a limit."""
    text = PLAIN.replace('"150 MPa"', lognormal("150 MPa", 0.07))
    return f"{text}[study]\nshafts = {shafts}\n{study}\n[output]\n{output}\n{LIMIT}"


class Finished(NamedTuple):
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def assert_near(got, expected, tolerance, size=None):
    """Within a share of `size`, by default the largest expected magnitude."""
    size = np.nanmax(np.abs(expected)) if size is None else size
    np.testing.assert_allclose(got, expected, rtol=0, atol=tolerance * size)


def contents(path):
    """The bytes of every dataset of numbers in an archive."""
    found = {}

    def visit(name, item):
        if isinstance(item, h5py.Dataset) and not item.is_scale:
            found[name] = item[()].tobytes()

    with h5py.File(path) as file:
        file.visititems(visit)
    return found

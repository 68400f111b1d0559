"""Pictures. Each function draws on the Matplotlib axes that it is given, or on new ones, and returns them."""

from gputorsion.plots.combined import load_path, moment_curvature
from gputorsion.plots.lives import damage, life, loops
from gputorsion.plots.shafts import cross_section, fit, stress, torque_diagram, torque_twist, twist_diagram
from gputorsion.plots.statistics import exceedance, histogram, residual_stress, scatter
from gputorsion.plots.sweeps import sweep

__all__ = [
    "cross_section",
    "damage",
    "exceedance",
    "fit",
    "histogram",
    "life",
    "load_path",
    "loops",
    "moment_curvature",
    "residual_stress",
    "scatter",
    "stress",
    "sweep",
    "torque_diagram",
    "torque_twist",
    "twist_diagram",
]

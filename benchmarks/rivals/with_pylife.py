"""pyLife's notch assessment, one point at a time, in MPa. With K_p = Kt its extended Neuber rule is ours."""

import numpy as np
from pylife.materiallaws.notch_approximation_law import ExtendedNeuber
from pylife.stress.rainflow.fkm_nonlinear import FKMNonlinearDetector
from pylife.stress.rainflow.recorders import FKMNonlinearRecorder
from scipy.optimize import brentq

from benchmarks.rivals.jobs import NOMINAL_STRESSES, NOTCH, STRAIN_LIFE
from gputorsion.model.values import Array

MODULUS, K, N = 79e3, 614.0, 0.217
STRENGTH, B, DUCTILITY, C = np.divide(list(STRAIN_LIFE.values()), [1e6, 1, 1, 1])


def _damage(product: float) -> float:
    def miss(x: float) -> float:
        return STRENGTH**2 / MODULUS * np.exp(2 * B * x) + STRENGTH * DUCTILITY * np.exp((B + C) * x) - product

    return 2 * np.exp(-brentq(miss, -20, 200))


def _one_point(loads: Array) -> float:
    recorder = FKMNonlinearRecorder()
    detector = FKMNonlinearDetector(
        recorder=recorder, notch_approximation_law=ExtendedNeuber(MODULUS, K, N, K_p=NOTCH), binner=None
    )
    detector.process_hcm_first(loads).process_hcm_second(loads)
    loops = recorder.collective.query("run_index == 2")
    return sum(map(_damage, (loops.S_a + loops.S_m.abs()) * loops.epsilon_a))


def notch(x: dict[str, Array]) -> Array:
    return np.array([_one_point(NOTCH * scale * NOMINAL_STRESSES / 1e6) for scale in x["scale"]])

"""benchmarks/study.toml as a NumPy and h5py script: python study_script.py OUT.h5. It prints JSON."""

import json
import sys

import h5py
import numpy as np

SHAFTS, LENGTH, TORQUE = 20_000_000, 1.2, 4200.0


def main(path: str) -> None:
    random, columns = np.random.default_rng(1), {}
    for name, mean, cov in (("modulus", 77e9, 0.03), ("strength", 150e6, 0.07)):
        variance = np.log1p(cov**2)
        columns[name] = np.exp(random.normal(np.log(mean) - variance / 2, np.sqrt(variance), SHAFTS))
    columns |= {"diameter": random.normal(0.05, 5e-5, SHAFTS), "scale": random.normal(1, 0.04, SHAFTS)}
    diameter, strength, torque = columns["diameter"], columns["strength"], TORQUE * columns["scale"]
    elastic = 16 / np.pi * torque / (diameter * diameter * diameter)
    share = np.minimum(np.cbrt(4 - 3 * elastic / strength), 1)
    standing = share > 0
    share[~standing] = np.nan
    twist_per_stress = 2 * LENGTH / (columns["modulus"] * diameter)
    surface = np.minimum(elastic, strength)
    results = {"core_radius": share * diameter / 2, "peak_twist": surface / share * twist_per_stress}
    results["residual_twist"] = results["peak_twist"] - elastic * twist_per_stress
    results |= {"surface_residual_stress": surface - elastic, "peak_torque": torque}
    with h5py.File(path, "w") as file:
        file.update(columns | results | {"status": ~standing})
    summary = {"collapse": 1 - standing.mean()}
    for name, values in results.items():
        kept = values[standing]
        summary[name] = [kept.mean(), kept.std(), *np.quantile(kept, [0.01, 0.5, 0.99], overwrite_input=True)]
    print(json.dumps(summary))


if __name__ == "__main__":
    main(sys.argv[1])

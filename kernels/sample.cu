// Entry point that draws the random inputs of a run of shafts.

#include "number.cuh"
#include "elementary.cuh"
#include "shafts.cuh"
#include "study/philox.cuh"
#include "study/marginal.cuh"
#include "study/designs.cuh"

enum Design { RANDOM, SOBOL, LATIN_HYPERCUBE };

struct SampleJob {
    long long begin, end, stride, first_shaft, shafts, design, design_bits;
    u64 seed;
    const Marginal* marginals;
    long long inputs;
    const scalar* samples;
    const unsigned* directions;
    const scalar* mixing;
    const int* correlated;
    scalar* values;
};

INLINE Uniform design_point(const SampleJob& job, int input, unsigned stream, wide shaft) {
    const int bits = int(job.design_bits);
    if (job.design == SOBOL) return sobol(shaft, job.directions + input * bits, bits, stream, job.seed);
    if (job.design == LATIN_HYPERCUBE) return latin_hypercube(shaft, job.shafts, bits, stream, job.seed);
    return uniform(shaft, 0, stream, job.seed);
}

KERNEL(sample, SampleJob) {
    for (int k = 0; k < job.inputs; k++) {
        const Marginal marginal = job.marginals[k];
        const bool correlated = job.correlated[k], scored = correlated || follows_normal(marginal);
        in_stages(
            job.begin, job.end,
            [&](Shafts shafts) { return design_point(job, k, marginal.stream, shafts.numbers(job.first_shaft)); },
            [&](Uniform u) { return scored ? standard_normal(u) : quantile(marginal, job.samples, u); },
            [&](Shafts shafts, real x) {
                shafts.store(job.values + k * job.stride, scored && !correlated ? from_standard_normal(marginal, x) : x);
            });
    }
    // A Gaussian copula. `mixing` is lower triangular, so going backwards each row can overwrite its own normal score.
    for (int k = int(job.inputs) - 1; k >= 0; k--) {
        if (!job.correlated[k]) continue;
        const Marginal marginal = job.marginals[k];
        for (Shafts shafts : OwnShafts(job.begin, job.end)) {
            real z = splat(0);
            for (int j = 0; j <= k; j++)
                if (job.correlated[j]) z += job.mixing[k * job.inputs + j] * shafts.load(job.values + j * job.stride);
            shafts.store(job.values + k * job.stride,
                         follows_normal(marginal) ? from_standard_normal(marginal, z) : quantile(marginal, job.samples, normal_probability(z)));
        }
    }
}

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

KERNEL(sample, SampleJob) {
    for (int k = 0; k < job.inputs; k++) {
        const Marginal marginal = job.marginals[k];
        for_each_shaft(job.begin, job.end, [&](Shafts shafts) {
            const wide shaft = shafts.numbers(job.first_shaft);
            const int bits = int(job.design_bits);
            const Uniform u = job.design == RANDOM  ? uniform(shaft, 0, marginal.stream, job.seed)
                              : job.design == SOBOL ? sobol(shaft, job.directions + k * bits, bits, marginal.stream, job.seed)
                                                    : latin_hypercube(shaft, job.shafts, bits, marginal.stream, job.seed);
            shafts.store(job.values + k * job.stride, job.correlated[k] ? standard_normal(u) : quantile(marginal, job.samples, u));
        });
    }
    // A Gaussian copula. `mixing` is lower triangular, so going backwards each row can overwrite its own normal score.
    for (int k = int(job.inputs) - 1; k >= 0; k--) {
        if (!job.correlated[k]) continue;
        const Marginal marginal = job.marginals[k];
        for_each_shaft(job.begin, job.end, [&](Shafts shafts) {
            real z = splat(0);
            for (int j = 0; j <= k; j++)
                if (job.correlated[j]) z += job.mixing[k * job.inputs + j] * shafts.load(job.values + j * job.stride);
            shafts.store(job.values + k * job.stride,
                         follows_normal(marginal) ? from_standard_normal(marginal, z) : quantile(marginal, job.samples, normal_probability(z)));
        });
    }
}

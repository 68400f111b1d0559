// Draws the inputs of a tile of shafts: first the random ones, then those that a table lists for each shaft.

struct SampleJob {
    long long stride, shafts;
    u64 seed;
    const Marginal* marginals;
    const scalar* samples;
    const unsigned* directions;
    const scalar* mixing;
    const int* correlated;
    const scalar* tables;
    scalar* values;
    int inputs, table_count, design, design_bits;
};

INLINE Uniform design_point(const SampleJob& job, int input, unsigned stream, wide shaft) {
    const int bits = job.design_bits;
    if (Design(job.design) == Design::sobol) return sobol(shaft, job.directions + input * bits, bits, stream, job.seed);
    if (Design(job.design) == Design::latin_hypercube)
        return latin_hypercube(shaft, job.shafts, bits, stream, job.seed);
    return uniform(shaft, 0, stream, job.seed);
}

// A CPU core would sit waiting on so long a chain of operations, so each stage covers the tile before the next begins.
INLINE void draw_input(const SampleJob& job, Tile tile, int k) {
    const Marginal& marginal = job.marginals[k];
    const bool correlated = job.correlated[k];
    const bool scored = correlated || follows_normal(marginal);
    Uniform points[Tile::MOST_SHAFTS / LANES];
    real values[Tile::MOST_SHAFTS / LANES];
    tile.each([&](Shafts shafts, int i) { points[i] = design_point(job, k, marginal.stream, shafts.numbers()); });
    tile.each([&](Shafts, int i) {
        values[i] = scored ? standard_normal(points[i]) : quantile(marginal, job.samples, points[i]);
    });
    tile.each([&](Shafts shafts, int i) {
        shafts.store(job.values + k * job.stride,
                     scored && !correlated ? from_standard_normal(marginal, values[i]) : values[i]);
    });
}

// A Gaussian copula: turns input k from its own normal score into its value.
INLINE void correlate_input(const SampleJob& job, Shafts shafts, int k) {
    const Marginal& marginal = job.marginals[k];
    real z = splat(0);
    ROLLED
    for (int j = 0; j <= k; j++)
        if (job.correlated[j]) z += job.mixing[k * job.inputs + j] * shafts.load(job.values + j * job.stride);
    const real x = follows_normal(marginal) ? from_standard_normal(marginal, z)
                                            : quantile(marginal, job.samples, normal_probability(z));
    shafts.store(job.values + k * job.stride, x);
}

INLINE void draw(const SampleJob& job, Tile tile) {
    ROLLED
    for (int k = 0; k < job.inputs; k++) draw_input(job, tile, k);
    // `mixing` is lower triangular, so going backwards each row can overwrite its own score.
    ROLLED
    for (int k = job.inputs - 1; k >= 0; k--)
        if (job.correlated[k]) tile.each([&](Shafts shafts, int) { correlate_input(job, shafts, k); });
    ROLLED
    for (int k = 0; k < job.table_count; k++)
        tile.each([&](Shafts shafts, int) {
            shafts.store(job.values + (job.inputs + k) * job.stride,
                         load_lanes(job.tables + k * job.shafts + shafts.number, shafts.count));
        });
}

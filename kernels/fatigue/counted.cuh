// A block that all shafts share, under Masing's rule. Its loops are the same for all, so the host has counted them
// once, and each shaft only has to work out their sizes. gputorsion/backends/service.py lists the branches.

constexpr int BRANCHES_IN_TURN = 512;

// Adds the damage of some branches. The section rests at the block's largest value, which is at depth 0.
template <class Section>
ROUTINE void add_counted(const Loops& loops, Section& section, Kind kind, real scale, real length, int first,
                         mask active) {
    const ServiceJob& job = loops.job.service;
    const int last = smaller(first + BRANCHES_IN_TURN, job.branch_count);
    section.layers.each([&](auto& layer, int k) {
        const Cells stresses = loops.cells + Loops::size(loops.job) + k * (job.deepest + 1ll);
        if (first == 0) stresses[0] = sign(scale) * loops.at(loops.cells[Loops::DEPTH], Loops::stress_of<Section>(k));
        const Curve curve = loops.curve(k);
        const real factor = loops.notch_factor();
        const real size = kind == Kind::twist ? magnitude(scale) / length : magnitude(scale);
        real sum = splat(0);
        ROLLED
        for (int j = first; j < last; j++) {
            const CountedBranch branch = job.branches[j];
            real kappa = size * magnitude(splat(branch.half_rise));
            if (kind == Kind::torque) {
                real slope;
                mask open = active;
                kappa = section.invert(kappa, slope, open);
            }
            Local half = {layer.outer * kappa, layer.law.stress(layer.outer * kappa).value};
            if (Loops::is_notched<Section>(k)) half = at_notch(layer.law, factor, half, active);
            const real rise = branch.half_rise < 0 ? -half.stress : half.stress;
            const real mean = stresses[branch.depth - 1] + rise;
            stresses[branch.depth] = mean + rise;
            if (branch.closes) sum += curve.damage({half.strain, half.stress, magnitude(mean)}, layer.law.modulus);
        }
        loops.cells[Loops::DAMAGE + k] += sum;
    });
}

// A prismatic shaft through its history.

// Takes every step in turn, then releases the load.
template <class Section> INLINE void follow_history(const SolveJob& job, Shafts shafts) {
    Cells scratch = own_cells(job.scratch, job.cells_each);
    Reader in = {job, shafts, job.slots + SHARED_SLOTS};
    const real length = in.next();
    Section section(in, scratch);
    section.place(0, scratch);
    section.reset();
    History history(job, shafts);
    Output out = {job, shafts};
    out.fate.require(section.valid & positive(length));

    real peak_torque = splat(0), peak_demand = splat(0), loaded = splat(0);
    for (int step = 0; step <= history.length(); step++) {
        const bool release = step == history.length();
        const int kind = release ? TORQUE : history.kind(step);
        real value = release ? splat(0) : history.value(step);
        if (kind != TORQUE) value = kind == TWIST ? value / length : section.kappa_for_core(value);
        out.fate.require(bounded(value));
        const mask alive = out.fate.alive();
        const Move move = kind == TORQUE ? section.at_torque(value, section.guess_for(value), alive) : section.at_kappa(value, alive);
        out.fate.fail(move.status, step);
        section.accept(move, out.fate.alive());

        if (kind == TORQUE) peak_demand = most(peak_demand, magnitude(value));
        loaded = select(magnitude(section.torque()) > peak_torque, step, loaded);
        peak_torque = most(peak_torque, magnitude(section.torque()));
        if (SURVEY) section.path[step] = section.kappa();
        if (!release) {
            out.field(STEP_TORQUE, step, section.torque());
            out.field(STEP_TWIST, step, section.kappa() * length);
        }
    }

    const mask elastic = section.stayed_elastic();
    out.result(CORE, section.core_radius(section.peak_kappa()));
    out.result(RESIDUAL_TWIST, select(elastic, 0, section.kappa() * length));
    out.result(SURFACE_RESIDUAL_STRESS, select(elastic, 0, section.surface_stress()));
    out.result(PEAK_TWIST, section.peak_kappa() * length);
    out.result(PEAK_TORQUE, peak_torque);
    out.verdict(section.peak_kappa() / section.yield_kappa, peak_demand / section.capacity, section.peak_kappa() * section.outer);
    if constexpr (SURVEY) {
        real work;
        out.presetting(survey_section(section, scratch, loaded, out, every_lane(), work));
        out.result(PLASTIC_WORK, work * length);
        out.field(LOADED_STEP, 0, loaded);
    }
}

// Final results of the exact method under imposed torque, with no memory at all.
//
// Read backwards from the release, a torque matters only if it lies beyond all later ones, and each time such records change
// side, one branch that no later loop erases is complete. So only the surviving reversals are ever solved.
template <class Shape> INLINE void scan_history(const SolveJob& job, Shafts shafts) {
    Cells scratch = own_cells(job.scratch, job.cells_each);
    Reader in = {job, shafts, job.slots + SHARED_SLOTS};
    const real length = in.next();
    Shape shape(in, scratch);
    shape.measure(0);
    History history(job, shafts);
    Output out = {job, shafts};
    const auto& surface = shape.layers.outermost().law;

    mask valid = shape.valid & positive(length), stuck = no_lane();
    real high = splat(0), low = splat(0), side = splat(0), kappa = splat(0), stress = splat(0), collapse_step = splat(-1);
    const auto add_branch = [&](real torque, real weight, mask wanted) {
        real slope;
        mask open = wanted & valid & (collapse_step < 0);
        const real reached = shape.invert(torque, slope, open);
        stuck |= open;
        kappa += select(wanted, weight * reached, 0);
        stress += select(wanted, weight * surface.stress(reached * shape.outer).value, 0);
        return reached;
    };

    for (int step = history.length() - 1; step >= 0; step--) {
        const real torque = history.value(step);
        const mask above = torque > high, below = torque < low;
        valid &= bounded(torque);
        collapse_step = select(magnitude(torque) >= shape.capacity, history.number(step), collapse_step);
        const mask turns = (above & (side < 0)) | (below & (side > 0));
        if (any(turns)) add_branch(HALF * (high - low), -2 * side, turns);
        side = select(above, 1, select(below, -1, side));
        high = most(torque, high), low = least(torque, low);
    }
    // The larger extreme lies on the first-loading curve. If the smaller came before it, that one is forgotten.
    const real peak_torque = most(high, -low), peak_side = select(high == -low, side, sign(high + low));
    add_branch(HALF * (high - low), -2 * side, side == peak_side);
    const real peak_kappa = add_branch(peak_torque, peak_side, every_lane());

    out.fate.status = select(collapse_step >= 0, COLLAPSED, select(stuck, NOT_CONVERGED, OK));
    out.fate.step = collapse_step;
    out.fate.require(valid);
    const mask elastic = peak_kappa <= shape.elastic_kappa;
    out.result(CORE, shape.core_radius(peak_kappa));
    out.result(RESIDUAL_TWIST, select(elastic, 0, kappa * length));
    out.result(SURFACE_RESIDUAL_STRESS, select(elastic, 0, stress));
    out.result(PEAK_TWIST, peak_kappa * length);
    out.result(PEAK_TORQUE, peak_torque);
    out.verdict(peak_kappa / shape.yield_kappa, peak_torque / shape.capacity, peak_kappa * shape.outer);
}

// A prismatic shaft through steps of force or elongation with torque or twist, and then the release of both.
//
// Each step is a straight ramp of the two things that it imposes, taken in moves whose length keeps the error in check.

template <class Section> struct Stretched {
    // All from STRAINS to PEAK_STRESSES are pairs. RATE is that of the strains along the ramp, in the last move.
    enum {
        STATUS,
        FAILED_STEP,
        LENGTH,
        CORE,
        YIELD_RATIO,
        COLLAPSE_RATIO,
        LARGEST_LOAD,
        LOADED_STEP,
        STRAINS,
        LOADS = STRAINS + 2,
        RATE = LOADS + 2,
        TARGET = RATE + 2,
        PEAK_STRAINS = TARGET + 2,
        PEAK_LOADS = PEAK_STRAINS + 2,
        PEAK_STRESSES = PEAK_LOADS + 2,
        CELLS = PEAK_STRESSES + 2
    };
    static_assert(CELLS <= KEPT_CELLS);
    static constexpr scalar MISFIT =
        DOUBLE ? 1e-6 : 2e-5;  // that Newton's method leaves, as a share of the yield loads
    static constexpr scalar SHORTEST = DOUBLE ? 1e-8 : 1e-5;  // move, as a share of the ramp
    const SolveJob& job;
    Output out;
    Cells kept;
    Section& section;
    bool holds_force, holds_torque;

    INLINE Pair pair(int cell) const { return Pair::from(kept + cell); }
    INLINE Pair held(Pair loads, Pair strains) const {
        return {holds_force ? loads.axial : strains.axial, holds_torque ? loads.shear : strains.shear};
    }
    INLINE AxialFields<Section> fields() const { return {section, out}; }

    INLINE void raise(int cell, Pair x) const {
        Pair{most(kept[cell], magnitude(x.axial)), most(kept[cell + 1], magnitude(x.shear))}.to(kept + cell);
    }

    INLINE void reset() {
        section.reset(job);
        out.fate.require(section.valid & positive(kept[LENGTH]));
        ROLLED
        for (int k = YIELD_RATIO; k < CELLS; k++) kept[k] = splat(0);
        kept[CORE] = section.outer;
    }

    // The change of strains that makes up for a miss in the loads that are held. On a plateau it is no more than a few
    // times the move so far.
    INLINE Pair correction(const Reply& at, Pair miss, Pair step) const {
        const Pair floor = section.rigidities() * splat(DOUBLE ? 1e-10 : 1e-6);
        const real a = holds_force ? most(at.by_axial.axial, 0) + floor.axial : splat(1);
        const real d = holds_torque ? most(at.by_shear.shear, 0) + floor.shear : splat(1);
        const real b = holds_force && holds_torque ? at.by_shear.axial : splat(0);
        const real c = holds_force && holds_torque ? at.by_axial.shear : splat(0);
        const Pair change = Pair{d * miss.axial - b * miss.shear, a * miss.shear - c * miss.axial} *
                            (1 / most(a * d - b * c, scalar(DOUBLE ? 1e-10 : 1e-6) * a * d));
        const auto size = [&](Pair x) { return magnitude(x.axial) + section.outer * magnitude(x.shear); };
        return change * least(3 * (size(step) + least(section.axial_yield, 1) / 16) / most(size(change), TINY), 1);
    }

    // Finds the increment of the strains that reaches a goal, starting from `step`. Returns the last sweep, whose turn
    // is huge if there is none.
    INLINE Reply reach(const Pair& goal, Pair& step, mask active) {
        for (int round = 0;; round++) {
            Reply at = section.sweep(step, active);
            const Pair miss = held(goal - at.stress, Pair{});
            const Pair yielding = {least(section.axial_yield, scalar(0.01)), least(section.yield_kappa, scalar(0.01) / section.outer)};
            const Pair allowed = section.rigidities() * yielding * splat(MISFIT);
            const Pair noise = {allowed.axial + 16 * EPSILON * magnitude(goal.axial),
                                allowed.shear + 16 * EPSILON * magnitude(goal.shear)};
            const mask fits = (magnitude(miss.axial) <= noise.axial) & (magnitude(miss.shear) <= noise.shear);
            const mask open = active & !fits & (at.turn < 4 * job.step_tolerance);
            if (!any(open) || round == 24) {
                at.turn = select(open | !bounded(at.stress.axial + at.stress.shear), UNBOUNDED,
                                 select(fits, at.turn, most(at.turn, 4 * job.step_tolerance)));
                return at;
            }
            step = choose(open, step + correction(at, miss, step), step);
        }
    }

    INLINE void accept(Pair step, Pair loads, mask active) {
        raise(PEAK_STRESSES, section.commit(active));
        if constexpr (FIELDS) fields().advance(step, active);
        choose(active, pair(STRAINS) + step, pair(STRAINS)).to(kept + STRAINS);
        choose(active, loads, pair(LOADS)).to(kept + LOADS);
        raise(PEAK_STRAINS, pair(STRAINS));
        raise(PEAK_LOADS, pair(LOADS));
        section.note_yield(pair(STRAINS), kept[YIELD_RATIO], kept[CORE]);
    }

    INLINE void ramp_to(Pair target, int step) {
        out.fate.require(bounded(target.axial) & bounded(target.shear));
        const Pair rise = target - held(pair(LOADS), pair(STRAINS));
        held(rise * Pair{1 / section.axial_rigidity, section.flexibility}, rise).to(kept + RATE);
        target.to(kept + TARGET);
        struct {
            real left, size, demand;
            Pair goal, move;
        } ramp = {splat(1), splat(1), section.collapse_ratio(held(target, Pair{}))};
        keep_in_memory(ramp);
        auto& [left, size, demand, goal, move] = ramp;
        kept[COLLAPSE_RATIO] = most(kept[COLLAPSE_RATIO], demand);
        out.fate.fail(select(demand >= 1, COLLAPSED, OK), step);
        mask open = out.fate.alive();
        for (int round = 0; round < 50000 && any(open); round++) {
            size = select(size * scalar(1.1) > left, left, size);
            const Pair now = held(pair(LOADS), pair(STRAINS));
            goal = choose(size < left, now + (pair(TARGET) - now) * (size / left), pair(TARGET));
            move = held(pair(RATE) * size, goal - now);
            const Reply at = reach(goal, move, open);
            const mask good = open & (at.turn <= scalar(1.5) * job.step_tolerance);
            if (any(good)) accept(move, held(goal, at.stress), good);
            choose(good, move * (1 / size), pair(RATE)).to(kept + RATE);
            left = select(good, left - size, left);
            const real growth = clamp(scalar(0.9) * sqrt(job.step_tolerance / most(at.turn, TINY)), scalar(0.1), 3);
            // A load that cannot be approached, or only by strains without end, is more than the section can carry.
            const mask stuck = open & ((!good & (size < SHORTEST)) |
                                       (kept[PEAK_STRAINS] + section.outer * kept[PEAK_STRAINS + 1] > 1000));
            out.fate.fail(select(stuck, select(demand > HALF, COLLAPSED, NOT_CONVERGED), OK), step);
            size *= growth;
            open &= out.fate.alive() & (left > 0);
        }
        out.fate.fail(select(open, NOT_CONVERGED, OK), step);
    }

    // After the listed steps, the axial load stays as it is through any cycles.
    INLINE void take_step(int step) {
        History history(job, job.load, out.shafts);
        const bool release = step == history.length();
        const Step& axial = job.axial_steps[smaller(step, job.axial_step_count - 1)];
        holds_force = release || Kind(axial.kind) == Kind::force;
        holds_torque = release || history.kind(step) == Kind::torque;
        const Pair given =
            release ? Pair{} : Pair{history.scale * read_slot(job, out.shafts, axial.value), history.value(step)};
        ramp_to(given * held({splat(1 / ROOT3), splat(1)}, Pair{splat(ROOT3), splat(1)} * (1 / kept[LENGTH])), step);
        if (release) return;
        if constexpr (FIELDS) {
            const Pair share = {kept[LOADS] / section.axial_rigidity,
                                kept[LOADS + 1] * section.flexibility * section.outer};
            const mask largest = shows_fields(job, step, step ? share.dot(share) > kept[LARGEST_LOAD] : every_lane());
            fields().put_loaded(largest);
            kept[LOADED_STEP] = select(largest, step, kept[LOADED_STEP]);
            kept[LARGEST_LOAD] = most(kept[LARGEST_LOAD], share.dot(share));
        }
        out.put(Result::force, step, ROOT3 * kept[LOADS]);
        out.put(Result::torque, step, kept[LOADS + 1]);
        out.put(Result::elongation, step, kept[STRAINS] * kept[LENGTH] / ROOT3);
        out.put(Result::twist, step, kept[STRAINS + 1] * kept[LENGTH]);
    }

    INLINE void report() {
        const mask elastic = kept[YIELD_RATIO] <= 1;
        const Pair left = choose(elastic, Pair{}, pair(STRAINS) * kept[LENGTH]);
        const Pair surface = choose(elastic, Pair{}, Pair::from(section.layers.outermost().rings));
        out.put(Result::core_radius, kept[CORE]);
        out.put(Result::residual_elongation, left.axial / ROOT3);
        out.put(Result::residual_twist, left.shear);
        out.put(Result::surface_residual_axial_stress, ROOT3 * surface.axial);
        out.put(Result::surface_residual_stress, surface.shear);
        out.put(Result::peak_elongation, kept[PEAK_STRAINS] * kept[LENGTH] / ROOT3);
        out.put(Result::peak_twist, kept[PEAK_STRAINS + 1] * kept[LENGTH]);
        out.put(Result::peak_force, ROOT3 * kept[PEAK_LOADS]);
        out.put(Result::peak_torque, kept[PEAK_LOADS + 1]);
        out.put(Result::peak_axial_stress, ROOT3 * kept[PEAK_STRESSES]);
        out.put(Result::peak_stress, kept[PEAK_STRESSES + 1]);
        out.put(Result::loaded_step, kept[LOADED_STEP]);
        out.verdict(kept[YIELD_RATIO], kept[COLLAPSE_RATIO],
                    most(kept[PEAK_STRAINS], section.outer * kept[PEAK_STRAINS + 1]));
        if constexpr (FIELDS) {
            fields().put_loaded(!out.fate.alive());
            fields().put_residual(elastic);
        }
    }
};

template <class Section> INLINE void follow_axial_history(const SolveJob& job, Shafts shafts, Clock& clock) {
    Cells scratch = own_cells(job.scratch, job.cells_each);
    const Cells kept = scratch.take(KEPT_CELLS);
    Reader in = {job, shafts, job.slots};
    kept[Stretched<Section>::LENGTH] = in.next();
    Section section(in, scratch);
    Stretched<Section> shaft = {job, {job, shafts}, kept, section};
    keep_in_memory(shafts);
    if (clock.resumes()) kept.restore(shaft.out.fate.status, shaft.out.fate.step);
    else shaft.reset();
    for (const int step : clock.take(job.load.listed_steps + 2 * job.load.cycles + 1)) shaft.take_step(step);
    kept.save(shaft.out.fate.status, shaft.out.fate.step);
    if (!clock.paused()) shaft.report();
}

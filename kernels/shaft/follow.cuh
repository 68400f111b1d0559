// A prismatic shaft through every step of its history, and then the release.

// The κ of an imposed twist or core radius. A core never grows back, so asking for a larger one leaves the shaft as it
// is.
template <class Section> INLINE real imposed_kappa(Section& section, Kind kind, real value, real length) {
    if (kind == Kind::twist) return value / length;
    const real needed = section.kappa_for_core(value);
    return select(needed < section.peak_kappa(), section.kappa(), needed);
}

template <class Section> INLINE void follow_history(const SolveJob& job, Shafts shafts, Clock& clock) {
    enum { STATUS, FAILED_STEP, LENGTH, PEAK_TORQUE, PEAK_DEMAND, LOADED_TORQUE, LOADED_STEP, PLASTIC_WORK };
    Cells scratch = own_cells(job.scratch, job.cells_each);
    const Cells kept = scratch.take(KEPT_CELLS);
    Reader in = {job, shafts, job.slots};
    kept[LENGTH] = in.next();
    Section section(in, scratch);
    section.place(0, scratch);
    History history(job, job.load, shafts);
    const Path path = {scratch.take(SURVEY && Section::HAS_RINGS ? history.length() + 1 : 0), history.length() + 1};
    Output out = {job, shafts};
    if (clock.resumes()) {
        kept.restore(out.fate.status, out.fate.step);
    } else {
        section.reset();
        out.fate.require(section.valid & positive(kept[LENGTH]));
        UNROLL
        for (int k = PEAK_TORQUE; k <= PLASTIC_WORK; k++) kept[k] = splat(0);
    }

    for (const int step : clock.take(history.length() + 1)) {
        const bool release = step == history.length();
        const Kind kind = release ? Kind::torque : history.kind(step);
        real value = release ? splat(0) : history.value(step);
        if (kind != Kind::torque) value = imposed_kappa(section, kind, value, kept[LENGTH]);
        out.fate.require(bounded(value));
        const mask alive = out.fate.alive();
        if (kind == Kind::torque) kept[PEAK_DEMAND] = most(kept[PEAK_DEMAND], magnitude(value));
        else if constexpr (Section::SOFTENS)
            kept[PEAK_TORQUE] = summit_on_the_way(section, value, kept[PEAK_TORQUE], alive);
        const Move move = kind == Kind::torque ? section.at_torque(value, section.guess_for(value), alive)
                                               : section.at_kappa(value, alive);
        out.fate.fail(move.status, step);
        out.fate.fail(section.accept(move, out.fate.alive()), step);

        const real carried = magnitude(section.torque());
        kept[PEAK_TORQUE] = most(kept[PEAK_TORQUE], carried);
        if constexpr (FIELDS) {
            const mask largest = shows_fields(job, step, carried > kept[LOADED_TORQUE]);
            section.mark_loaded(largest);
            kept[LOADED_STEP] = select(largest, step, kept[LOADED_STEP]);
            kept[LOADED_TORQUE] = most(kept[LOADED_TORQUE], carried);
        }
        if (SURVEY && Section::HAS_RINGS) path.kappa[step] = section.kappa();
        if (!release) {
            out.put(Result::torque, step, section.torque());
            out.put(Result::twist, step, section.kappa() * kept[LENGTH]);
        }
    }
    kept.save(out.fate.status, out.fate.step);
    if (clock.paused()) return;

    const mask elastic = section.stayed_elastic();
    const real peak_kappa = section.peak_kappa();
    out.put(Result::core_radius, section.core_radius(peak_kappa));
    out.put(Result::residual_twist, select(elastic, 0, section.kappa() * kept[LENGTH]));
    out.put(Result::surface_residual_stress, select(elastic, 0, section.surface_stress()));
    out.put(Result::peak_twist, peak_kappa * kept[LENGTH]);
    out.put(Result::peak_torque, kept[PEAK_TORQUE]);
    out.put(Result::peak_stress, section.peak_stress());
    out.put(Result::loaded_step, kept[LOADED_STEP]);
    out.verdict(peak_kappa / section.yield_kappa, kept[PEAK_DEMAND] / section.capacity, peak_kappa * section.outer);
    if constexpr (SURVEY) {
        const Survey<Section> survey = {section, out, clock, path, scratch};
        survey.put_all(kept[LOADED_STEP], every_lane());
        if (wanted(Result::plastic_work)) survey.add_plastic_work(kept[LENGTH], kept[PLASTIC_WORK]);
        out.put(Result::plastic_work, kept[PLASTIC_WORK]);
    }
}

// The load history: the listed steps, then any random cycles, drawn as they are needed.

enum SharedSlot { LOAD_SCALE, CYCLE_MEAN, SHARED_SLOTS };

struct History {
    const SolveJob& job;
    Shafts shafts;
    real scale;
    real amplitude = splat(0);
    int cycle = -1;

    INLINE History(const SolveJob& job, Shafts shafts)
        : job(job), shafts(shafts), scale(read_slot(job, shafts, job.slots[LOAD_SCALE])) {}

    INLINE int length() const { return job.listed_steps + (RANDOM_CYCLES ? 2 * job.cycles : 0); }
    INLINE bool listed(int step) const { return !RANDOM_CYCLES || step < job.listed_steps; }
    INLINE Kind kind(int step) const { return Kind(listed(step) ? job.steps[step].kind : job.cycle_kind); }
    INLINE int number(int step) const { return listed(step) ? job.steps[step].number : step; }

    INLINE real value(int step) {
        if (listed(step)) {
            const real x = read_slot(job, shafts, job.steps[step].value);
            return kind(step) == Kind::core_radius ? x : scale * x;
        }
        const int half_cycle = step - job.listed_steps;
        if (cycle != half_cycle / 2) {
            cycle = half_cycle / 2;
            const Uniform u = uniform(shafts.numbers(), cycle, job.amplitude->stream, job.seed);
            amplitude = quantile(*job.amplitude, job.samples, u);
        }
        return scale * (read_slot(job, shafts, job.slots[CYCLE_MEAN]) + (half_cycle % 2 ? -amplitude : amplitude));
    }
};

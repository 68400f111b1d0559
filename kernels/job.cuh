// What the solve kernel is given. gputorsion/backends/problem.py lays it out.

// One physical number: factor × column / (offset + divisor), either column being optional. This covers constants, per-shaft
// values, and the two ratios that scenarios need: E / 2(1 + ν) and power / speed.
struct Slot {
    scalar factor, offset, largest_divisor;
    int column, divisor;
};

enum StepKind { TORQUE, TWIST, CORE_RADIUS };
struct Step {
    Slot value;
    int kind, number;
};

struct Segment {
    int section_type, first_slot, first_node, nodes;
};

// A quadrature point on [0, 1].
struct Node {
    scalar position, weight;
};

enum Status { OK, COLLAPSED, INVALID, NOT_CONVERGED };
enum Flag { STATUS, YIELDED, LARGE_STRAIN };
enum Result {
    CORE, RESIDUAL_TWIST, SURFACE_RESIDUAL_STRESS, PEAK_TWIST, PEAK_TORQUE,
    REYIELD_FORWARD, REYIELD_REVERSE, LARGEST_RESIDUAL_STRESS, LARGEST_RESIDUAL_RADIUS, PLASTIC_WORK,
};
enum Ratio { YIELD_RATIO, COLLAPSE_RATIO };
enum SharedSlot { LOAD_SCALE, CYCLE_MEAN, SHARED_SLOTS };

// Arrays that only some runs want. SolveJob::field_rows gives the first row of each.
enum Field {
    STEP_TORQUE, STEP_TWIST, RADIUS, LOADED_STRESS, RESIDUAL_STRESS, LOADED_STEP,
    FACE_RADIUS, FACE_LOADED_STRESS, FACE_RESIDUAL_STRESS, LAYER_LOADED_TORQUE, LAYER_RESIDUAL_TORQUE,
    STATION_TWIST, REACTION, RESIDUAL_STATION_TWIST, RESIDUAL_REACTION,
    POSITION, INTERNAL_TORQUE, LINE_TWIST, RESIDUAL_INTERNAL_TORQUE, RESIDUAL_LINE_TWIST, CRITICAL_POSITION,
};

constexpr scalar SMALL_STRAIN_LIMIT = 0.1;

struct SolveJob {
    long long begin, end, stride;
    const scalar* const* columns;
    const Slot* slots;
    const Step* steps;
    long long listed_steps, cycles, cycle_kind;
    const Marginal* amplitude;
    const scalar* samples;
    u64 seed;
    long long first_shaft;
    const Node* rings;
    long long ring_count;
    const Node* survey_nodes;
    long long survey_count;
    const Segment* segments;
    const Node* nodes;
    long long segment_count, node_count, diagram_points, layer_count, both_ends_fixed;
    scalar* scratch;
    long long cells_each, path_length;
    scalar* results;
    u8* flags;
    int* failed_step;
    scalar* ratios;
    scalar* fields;
    const long long* field_rows;
    long long radial_points;
};

ROUTINE real read_slot(const SolveJob& job, Shafts shafts, const Slot& slot) {
    real x = splat(slot.factor);
    if (slot.column >= 0) x *= shafts.load(job.columns[slot.column]);
    if (DIVISORS && slot.divisor >= 0) {
        const real divisor = slot.offset + shafts.load(job.columns[slot.divisor]);
        x = select((divisor > 0) & (divisor <= slot.largest_divisor), x / divisor, not_a_number());
    }
    return x;
}

// Hands out the slots in order.
struct Reader {
    const SolveJob& job;
    Shafts shafts;
    const Slot* slot;

    INLINE real next() { return read_slot(job, shafts, *slot++); }
    INLINE int next_count() { return int(slot++->factor); }
};

// The load history: the listed steps, then any random cycles, drawn as they are needed.
struct History {
    const SolveJob& job;
    Shafts shafts;
    real scale, amplitude;
    int cycle = -1;

    INLINE History(const SolveJob& job, Shafts shafts)
        : job(job), shafts(shafts), scale(read_slot(job, shafts, job.slots[LOAD_SCALE])), amplitude(splat(0)) {}

    INLINE int length() const { return int(job.listed_steps + 2 * job.cycles); }
    INLINE bool listed(int step) const { return !RANDOM_CYCLES || step < job.listed_steps; }
    INLINE int kind(int step) const { return listed(step) ? job.steps[step].kind : int(job.cycle_kind); }
    INLINE int number(int step) const { return listed(step) ? job.steps[step].number : step; }

    INLINE real value(int step) {
        if (listed(step)) {
            const real x = read_slot(job, shafts, job.steps[step].value);
            return kind(step) == CORE_RADIUS ? x : scale * x;
        }
        const int half_cycle = step - int(job.listed_steps);
        if (cycle != half_cycle / 2) {
            cycle = half_cycle / 2;
            const Uniform u = uniform(shafts.numbers(job.first_shaft), cycle, job.amplitude->stream, job.seed);
            amplitude = quantile(*job.amplitude, job.samples, u);
        }
        return scale * (read_slot(job, shafts, job.slots[CYCLE_MEAN]) + (half_cycle % 2 ? -amplitude : amplitude));
    }
};

// How each shaft has fared so far. The first failure stands, except that invalid input overrides a later discovery.
struct Fate {
    real status, step;

    INLINE Fate() : status(splat(OK)), step(splat(-1)) {}
    INLINE mask alive() const { return status == scalar(OK); }

    INLINE void fail(real new_status, int at) {
        const mask fails = alive() & (new_status != scalar(OK));
        status = select(fails, new_status, status);
        step = select(fails, at, step);
    }

    INLINE void require(mask valid) {
        status = select(valid, status, INVALID);
        step = select(valid, step, -1);
    }
};

// The torques at which yield starts again, and the residual stress of largest magnitude with its radius.
struct Presetting {
    real forward, reverse, stress, radius;

    INLINE Presetting replaced(mask m, Presetting other) const {
        return {select(m, other.forward, forward), select(m, other.reverse, reverse), select(m, other.stress, stress),
                select(m, other.radius, radius)};
    }
};

// Writes one shaft's answers. A failed shaft gets NaN, whatever the arithmetic left behind.
struct Output {
    const SolveJob& job;
    Shafts shafts;
    Fate fate;

    INLINE real or_nan(real x) const { return select(fate.alive(), x, not_a_number()); }
    ROUTINE void result(Result name, real x) const { shafts.store(job.results + name * job.stride, or_nan(x)); }
    INLINE void flag(Flag name, mask set) const { shafts.store(job.flags + name * job.stride, select(set, 1, 0)); }
    INLINE bool wants_fields() const { return SURVEY && job.fields; }

    ROUTINE void field(Field name, long long row, real x, mask where = every_lane()) const {
        if (!wants_fields()) return;
        scalar* const to = job.fields + (job.field_rows[name] + row) * job.stride;
        shafts.store(to, any(!where) ? select(where, or_nan(x), shafts.load(to)) : or_nan(x));
    }

    INLINE void presetting(Presetting found) const {
        result(REYIELD_FORWARD, found.forward), result(REYIELD_REVERSE, found.reverse);
        result(LARGEST_RESIDUAL_STRESS, found.stress), result(LARGEST_RESIDUAL_RADIUS, found.radius);
    }

    // The ratios pass 1 where the shaft first yields and where it collapses; rare-event searches climb them.
    INLINE void verdict(real yield_ratio, real collapse_ratio, real peak_strain) const {
        shafts.store(job.flags + STATUS * job.stride, fate.status);
        shafts.store(job.failed_step, fate.step);
        flag(YIELDED, (fate.alive() & (yield_ratio > 1)) | (fate.status == scalar(COLLAPSED)));
        flag(LARGE_STRAIN, fate.alive() & (peak_strain > SMALL_STRAIN_LIMIT));
        if (job.ratios) {
            shafts.store(job.ratios + YIELD_RATIO * job.stride, or_nan(yield_ratio));
            shafts.store(job.ratios + COLLAPSE_RATIO * job.stride, collapse_ratio);
        }
    }
};

// A line of segments through a history of load factors.
//
// Statics gives the torque at every section as factor × unit torque + the far reaction. A free far end has none. A fixed one
// has the reaction that makes the twist, ∫κ dx by Simpson's rule over the sections, vanish there.

template <class... Sections> struct Line {
    enum { UNIT, PLACE, LENGTH, CAPACITY, KAPPA, COMPLIANCE, NEAR_YIELD, NODE_CELLS };
    enum { SEGMENT_LENGTH, END_TORQUE, FIRST_SPREAD, FAR_SPREAD, SEGMENT_SLOTS };
    static constexpr int PATH_STRIDE = 3;                                   // two turning points within a step, and its end
    static constexpr scalar PLATEAU = !DOUBLE ? 1e-5 : EXACT ? 1e-9 : 1e-7;  // this close to its capacity, a section is a hinge
    static constexpr scalar MISFIT = !DOUBLE ? 1e-4 : EXACT ? 1e-8 : 1e-6;   // twist left at the far end before the last correction
    static constexpr scalar OVERSHOOT = 1e-4;                                // bounds the torque of a turning point that is missed

    const SolveJob& job;
    Shafts shafts;
    Cells nodes, sections, spare;
    Output out;
    real factor, reaction, applied, largest_unit, elastic_share, share, way;

    INLINE Cells node(int j) const { return nodes + j * NODE_CELLS; }
    INLINE real torque_at(int j, real load, real far) const { return load * node(j)[UNIT] + far; }

    // Calls visit(section, its node's number) from the first end on, and returns the cells that are left over.
    template <class F> INLINE Cells each_section(F visit) const {
        Cells scratch = sections;
        for (int s = 0; s < job.segment_count; s++) {
            int type = 0;
            ((type++ == job.segments[s].section_type ? visit_segment<Sections>(job.segments[s], scratch, visit) : void()), ...);
        }
        return scratch;
    }

    template <class Section, class F> INLINE void visit_segment(Segment segment, Cells& scratch, F& visit) const {
        Reader in = {job, shafts, job.slots + segment.first_slot + SEGMENT_SLOTS};
        Section section(in, scratch);
        for (int j = segment.first_node; j < segment.first_node + segment.nodes; j++) {
            section.place(job.nodes[j].position, scratch);
            visit(section, j);
        }
    }

    ROUTINE real segment_value(int s, int slot) const { return read_slot(job, shafts, job.slots[job.segments[s].first_slot + slot]); }

    INLINE Line(const SolveJob& job, Shafts shafts)
        : job(job), shafts(shafts), nodes(own_cells(job.scratch, job.cells_each)), sections(nodes + job.node_count * NODE_CELLS),
          out{job, shafts} {
        factor = reaction = applied = largest_unit = way = splat(0);
        for (int s = int(job.segment_count) - 1; s >= 0; s--) {
            const real length = segment_value(s, SEGMENT_LENGTH), first = segment_value(s, FIRST_SPREAD), far = segment_value(s, FAR_SPREAD);
            applied += segment_value(s, END_TORQUE);
            for (int k = 0, j = job.segments[s].first_node; k < job.segments[s].nodes; k++, j++) {
                const scalar rest = 1 - job.nodes[j].position;
                node(j)[UNIT] = applied + length * rest * (far + HALF * rest * (first - far));
                node(j)[LENGTH] = length * job.nodes[j].weight;
                largest_unit = most(largest_unit, magnitude(node(j)[UNIT]));
            }
            applied += HALF * length * (first + far);
            out.fate.require(positive(length) & bounded(applied));
        }
        real start = splat(0);
        for (int s = 0; s < job.segment_count; s++) {
            const real length = segment_value(s, SEGMENT_LENGTH);
            for (int k = 0, j = job.segments[s].first_node; k < job.segments[s].nodes; k++, j++)
                node(j)[PLACE] = start + length * job.nodes[j].position;
            start += length;
        }
        real twist = splat(0), compliance = splat(0);
        spare = each_section([&](auto& section, int j) {
            section.reset();
            out.fate.require(section.valid);
            node(j)[CAPACITY] = section.capacity, node(j)[KAPPA] = splat(0);
            compliance += node(j)[LENGTH] * section.flexibility;
            twist += node(j)[LENGTH] * section.flexibility * node(j)[UNIT];
        });
        share = elastic_share = twist / compliance;
    }

    // The far reactions with which every section could carry a load factor. Where there are none, the line collapses.
    ROUTINE void bearable(real load, real& low, real& high) const {
        low = splat(-UNBOUNDED), high = splat(UNBOUNDED);
        for (int j = 0; j < job.node_count; j++) {
            const real limit = node(j)[CAPACITY] * (1 - PLATEAU);
            low = most(low, -limit - load * node(j)[UNIT]), high = least(high, limit - load * node(j)[UNIT]);
        }
    }

    INLINE real collapse_ratio(real load) const {
        real ratio = splat(0), weakest = splat(UNBOUNDED), low, high;
        for (int j = 0; j < job.node_count; j++) {
            ratio = most(ratio, magnitude(load * node(j)[UNIT]) / node(j)[CAPACITY]);
            weakest = least(weakest, node(j)[CAPACITY]);
        }
        if (!job.both_ends_fixed) return ratio;
        bearable(load, low, high);
        return 1 - (high - low) / (2 * weakest);
    }

    struct Trial {
        real twist, compliance, travel, status;
        mask too_high, too_low;  // some section gave way in that direction
    };

    ROUTINE Trial try_reaction(real load, real far, mask active) const {
        Trial sum = {};
        each_section([&](auto& section, int j) {
            const Cells here = node(j);
            const real torque = torque_at(j, load, far);
            const Move move = section.at_torque(torque, here[KAPPA], active);
            const mask gave = active & (move.status == scalar(COLLAPSED));
            const real compliance = here[LENGTH] / most(move.slope, scalar(1e-14) * section.rigidity);
            here[KAPPA] = select(active & !gave, move.kappa, here[KAPPA]);
            here[COMPLIANCE] = select(active, compliance, here[COMPLIANCE]);
            here[NEAR_YIELD] = select(most(section.peak_kappa(), magnitude(move.kappa)) > HALF * section.elastic_kappa, 1, 0);
            sum.twist += here[LENGTH] * move.kappa, sum.travel += here[LENGTH] * (magnitude(move.kappa) + section.peak_kappa());
            sum.compliance += compliance, sum.status = most(sum.status, select(active, move.status, OK));
            sum.too_high |= gave & (torque > 0), sum.too_low |= gave & (torque < 0);
        });
        return sum;
    }

    // Finds the far reaction at a load factor, starting from `far`, and leaves each section's κ in its node. `rate` becomes
    // minus the rate at which the reaction changes with the load. Returns a status.
    INLINE real close_far_end(real load, real& far, real& rate, mask active) const {
        real floor, ceiling, twist = splat(0), status = splat(OK), last_change = splat(UNBOUNDED), older_change = last_change;
        bearable(load, floor, ceiling);
        real low = floor, high = ceiling;
        far = clamp(far, floor, ceiling);
        mask open = active, hinged = no_lane(), low_tried = no_lane(), high_tried = no_lane(), gave_way = no_lane();
        for (int round = 0; round < 200 && any(open); round++) {
            const Trial at = try_reaction(load, far, open);
            const mask gave = at.too_high | at.too_low, over = at.too_high | (!gave & (at.twist > 0));
            twist = select(open, at.twist, twist);
            low = select(over, low, far), high = select(over, far, high);
            low_tried |= !over, high_tried |= over, gave_way |= gave;
            const mask hinge = !gave & ((over & (far == floor)) | (!over & (far == ceiling)));
            const mask pinched = high - low <= 4 * EPSILON * most(magnitude(far), magnitude(load) * largest_unit);
            const mask fits = !gave & (magnitude(at.twist) <= MISFIT * at.travel);
            const mask failed = (at.status == scalar(NOT_CONVERGED)) | (at.too_high & at.too_low) | (pinched & gave_way & !fits);
            hinged |= open & hinge & !fits;
            status = select(open & failed, select(at.too_high & at.too_low, COLLAPSED, NOT_CONVERGED), status);
            open &= !(fits | hinge | pinched | failed);

            // Newton's step if it stays in the bracket and is shrinking; else the untried bound, where a hinge may be; else halve.
            const real change = at.twist / at.compliance, newton = far - change;
            const mask bracketed = (high < HALF * UNBOUNDED) & (low > -HALF * UNBOUNDED) & low_tried & high_tried;
            const mask good = !gave & (newton > low) & (newton < high) & !(bracketed & (2 * magnitude(change) > older_change));
            const real next = select(good, newton, select(over & !low_tried, low, select(!over & !high_tried, high, HALF * (low + high))));
            older_change = last_change, last_change = magnitude(next - far);
            far = select(open, next, far);
        }

        // The twist left over goes to the hinges if there are any, and otherwise to each section by its compliance.
        const auto taken_up = [&](int j) {
            const mask at_capacity = magnitude(torque_at(j, load, far)) >= node(j)[CAPACITY] * (1 - 2 * PLATEAU);
            return select(hinged, select(at_capacity & (torque_at(j, load, far) * twist < 0), node(j)[LENGTH], 0), node(j)[COMPLIANCE]);
        };
        real total = splat(0), moment = splat(0);
        for (int j = 0; j < job.node_count; j++) total += taken_up(j), moment += taken_up(j) * node(j)[UNIT];
        for (int j = 0; j < job.node_count; j++) node(j)[KAPPA] -= select(active, twist * taken_up(j) / (total * node(j)[LENGTH]), 0);
        far -= select(hinged, 0, twist / total);
        rate = moment / total;
        return select(open, NOT_CONVERGED, status);
    }

    // Sections take a move as monotonic, but one whose unit torque the share passes on its way turns round within the move.
    INLINE mask may_turn_while_yielding(real low_share, real high_share) const {
        const real margin = HALF * (high_share - low_share);
        mask found = no_lane();
        for (int j = 0; j < job.node_count && job.node_count > 2; j++)
            found |= (node(j)[NEAR_YIELD] > 0) & (node(j)[UNIT] > low_share - margin) & (node(j)[UNIT] < high_share + margin);
        return found;
    }

    INLINE void accept(int step, mask active) {
        each_section([&](auto& section, int j) {
            const real before = section.kappa();
            const Move move = section.at_kappa(select(active, node(j)[KAPPA], before), active);
            out.fate.fail(select(move.depth > scalar(job.path_length), NOT_CONVERGED, move.status), step);
            section.accept(move, active & out.fate.alive());
            if constexpr (SURVEY) {
                const Cells path = section.path + PATH_STRIDE * step;
                const mask turned = (section.kappa() - before) * (before - path[1]) < 0;
                path[0] = select(turned, path[1], path[0]), path[1] = select(turned, before, path[1]), path[2] = section.kappa();
            }
        });
    }

    // One step of the history, in as many moves as it takes to catch the sections that unload while the load still rises.
    INLINE void load_to(real target, int step) {
        if constexpr (SURVEY)
            each_section([&](auto& section, int) {
                for (int k = 0; k < PATH_STRIDE; k++) section.path[PATH_STRIDE * step + k] = section.kappa();
            });
        const bool fixed = job.both_ends_fixed;
        if (fixed) out.fate.fail(select(collapse_ratio(target) >= 1, COLLAPSED, OK), step);
        mask open = out.fate.alive() & (target != factor);
        share = select(open & (sign(target - factor) != way), elastic_share, share);
        way = select(open, sign(target - factor), way);
        const real allowed = OVERSHOOT * most(magnitude(target), magnitude(factor)) * largest_unit;
        real size = magnitude(target - factor);
        for (int round = 0; round < 20000 && any(open); round++) {
            const real load = select(size >= magnitude(target - factor), target, factor + way * size), rise = load - factor;
            real far = fixed ? reaction - share * rise : splat(0), rate = share;
            out.fate.fail(fixed ? close_far_end(load, far, rate, open) : try_reaction(load, far, open).status, step);
            open &= out.fate.alive();
            const real mean = (reaction - far) / rise, low = least(least(share, rate), mean), high = most(most(share, rate), mean);
            const real error = fixed ? select(may_turn_while_yielding(low, high), magnitude(rise) * (high - low) / allowed, 0) : splat(0);
            const mask good = open & (error <= 1);
            if (any(good)) accept(step, good);
            factor = select(good, load, factor), reaction = select(good, far, reaction), share = select(good, rate, share);
            size = magnitude(rise) * clamp(scalar(0.8) / sqrt(most(error, TINY)), scalar(0.2), 4);
            open &= out.fate.alive() & (factor != target);
        }
        out.fate.fail(select(open, NOT_CONVERGED, OK), step);
    }

    struct Extremes {
        real torque, twist, far_twist;  // the first two: of largest magnitude along the line, with their signs
    };

    // Walks the line, adding up its twist and writing its diagrams. `kept` is 0 where the line is known to be at rest.
    ROUTINE Extremes walk(int step, bool released, real kept) const {
        Extremes found = {};
        const long long turn = released ? 0 : step;
        real twist = splat(0);
        int point = 0;
        const auto mark = [&](int j, real place) {
            if (released) out.field(POSITION, point, place);
            out.field(released ? RESIDUAL_INTERNAL_TORQUE : INTERNAL_TORQUE, turn * job.diagram_points + point, kept * torque_at(j, factor, reaction));
            out.field(released ? RESIDUAL_LINE_TWIST : LINE_TWIST, turn * job.diagram_points + point++, twist);
            found.twist = select(magnitude(twist) > magnitude(found.twist), twist, found.twist);
        };
        const Field stations = released ? RESIDUAL_STATION_TWIST : STATION_TWIST, reactions = released ? RESIDUAL_REACTION : REACTION;
        out.field(stations, turn * (job.segment_count + 1), twist);
        for (int s = 0; s < job.segment_count; s++) {
            const int first = job.segments[s].first_node, last = first + job.segments[s].nodes - 1;
            mark(first, node(first)[PLACE]);
            if (first == last) {
                twist += kept * node(first)[LENGTH] * node(first)[KAPPA];
                mark(first, node(first)[PLACE] + node(first)[LENGTH]);
            }
            for (int j = first; j < last; j += 2) {
                twist += kept * node(j + 1)[LENGTH] * (node(j + 1)[KAPPA] + (node(j)[KAPPA] + node(j + 2)[KAPPA]) / 4);
                mark(j + 2, node(j + 2)[PLACE]);
            }
            out.field(stations, turn * (job.segment_count + 1) + s + 1, twist);
        }
        for (int j = 0; j < job.node_count; j++) {
            const real torque = torque_at(j, factor, reaction);
            found.torque = select(magnitude(torque) > magnitude(found.torque), torque, found.torque);
        }
        out.field(reactions, 2 * turn, 0 - kept * (factor * applied + reaction));
        out.field(reactions, 2 * turn + 1, kept * reaction);
        found.far_twist = twist;
        return found;
    }

    // The critical section is the one strained furthest, as a multiple of its yield strain; failing any that can yield, the
    // most stressed.
    INLINE real report_sections(real peak_demand, real loaded) {
        real critical = splat(0), best = splat(-1), core = splat(0), surface = splat(0), yield_ratio = splat(0), strain = splat(0);
        mask elastic = every_lane();
        each_section([&](auto& section, int j) {
            const real ratio = section.peak_kappa() / section.yield_kappa, rim = section.peak_kappa() * section.outer;
            const real score = select(section.can_yield(), ratio, scalar(1e-20) * section.layers.outermost().law.modulus * rim);
            const mask worse = score > best * (1 + 64 * EPSILON);
            critical = select(worse, j, critical), best = select(worse, score, best);
            core = select(worse, section.core_radius(section.peak_kappa()), core);
            surface = select(worse, section.surface_stress(), surface);
            yield_ratio = most(yield_ratio, ratio), strain = most(strain, rim), elastic &= section.stayed_elastic();
        });
        out.result(CORE, core);
        out.result(SURFACE_RESIDUAL_STRESS, select(elastic, 0, surface));
        out.verdict(yield_ratio, peak_demand, strain);
        if constexpr (SURVEY) {
            Presetting found = {};
            real total = splat(0);
            each_section([&](auto& section, int j) {
                const mask here = critical == scalar(j);
                real work;
                found = found.replaced(here, survey_section(section, spare, scalar(PATH_STRIDE) * loaded + scalar(PATH_STRIDE - 1), out, here, work));
                total += node(j)[LENGTH] * work;
                if (any(here)) out.field(CRITICAL_POSITION, 0, node(j)[PLACE], here);
            });
            out.presetting(found);
            out.result(PLASTIC_WORK, total);
            out.field(LOADED_STEP, 0, loaded);
        }
        return select(elastic, 0, 1);
    }

    INLINE void follow_history() {
        History history(job, shafts);
        real peak_torque = splat(0), peak_twist = splat(0), peak_load = splat(0), loaded = splat(0);
        for (int step = 0; step <= history.length(); step++) {
            const bool release = step == history.length();
            const real load = release ? splat(0) : history.value(step);
            out.fate.require(bounded(load));
            load_to(load, step);
            if (release) break;
            const Extremes found = walk(step, false, splat(1));
            out.field(STEP_TORQUE, step, found.torque);
            out.field(STEP_TWIST, step, job.both_ends_fixed ? found.twist : found.far_twist);
            loaded = select(magnitude(load) > peak_load, step, loaded), peak_load = most(peak_load, magnitude(load));
            peak_torque = most(peak_torque, magnitude(found.torque)), peak_twist = most(peak_twist, magnitude(found.twist));
        }
        const Extremes left = walk(0, true, report_sections(collapse_ratio(peak_load), loaded));
        out.result(RESIDUAL_TWIST, job.both_ends_fixed ? left.twist : left.far_twist);
        out.result(PEAK_TWIST, most(peak_twist, magnitude(left.twist)));
        out.result(PEAK_TORQUE, peak_torque);
    }
};

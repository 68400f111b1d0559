// Stress fields and presetting results of a section, from the path that its κ has taken.
//
// A stress comes from the law at the very radius asked for: a curve law sums over the remembered reversals, and a flow law
// replays the path at that radius.

template <class Section> struct Survey {
    static constexpr int POINTS = 16, ZOOMS = DOUBLE ? 7 : 5;
    Section& section;
    const SolveJob& job;
    Memory memory;
    Cells fibre;
    real last;       // the index in the path at which the survey stops
    real loop_work;  // spent by the curve laws in loops that have closed

    struct Reading {
        real stress, work, forward, reverse;  // the last two: elastic strain left in each direction
    };

    ROUTINE Survey(Section& section, Cells spare, real last)
        : section(section), job(section.job), memory{spare.take(Section::HAS_CURVES ? Memory::size(job.path_length) : 0)},
          fibre(spare), last(last), loop_work(splat(0)) {
        if constexpr (Section::HAS_CURVES) {
            memory.reset();
            each_move([&](real kappa, real) {
                const auto branch = memory.branch(Memory::KAPPA, kappa, every_lane(), [&](mask closed, real amplitude, real share) {
                    closed &= amplitude > section.elastic_kappa;
                    if (any(closed)) loop_work += select(closed, 4 * share * (2 * energy(amplitude) - amplitude * torque(amplitude)), 0);
                });
                memory.accept(branch.depth, kappa, splat(0), every_lane());
            });
        }
    }

    template <class F> INLINE void each_move(F visit) const {
        real kappa = splat(0);
        for (int k = 0; k < job.path_length; k++) {
            const real next = select(scalar(k) <= last, section.path[k], kappa);
            if (any(next != kappa)) visit(next, next - kappa);
            kappa = next;
        }
    }

    INLINE real torque(real kappa) const { return section.backbone(kappa).value; }

    // ∫ T dκ along the first-loading curve; integrating by parts in r leaves only the faces of each layer.
    ROUTINE real energy(real kappa) const {
        real sum = -HALF * kappa * torque(kappa);
        section.layers.each([&](auto& layer, int) {
            if constexpr (!FLOWS_IN(layer))
                sum += PI * (layer.outer * layer.outer * layer.law.energy(layer.outer * kappa) -
                             layer.inner * layer.inner * layer.law.energy(layer.inner * kappa));
        });
        return sum;
    }

    // For a curve law `work` holds only the stored energy, negated: plastic_work() adds the work put in.
    template <class Layer> ROUTINE Reading read(Layer& layer, real radius) const {
        const auto& law = layer.law;
        if constexpr (Layer::FLOWS) {
            real work = splat(0);
            law.reset(fibre);
            each_move([&](real, real change) {
                const real way = sign(change), step = radius * magnitude(change);
                mask open = step > 0;
                for (int round = 0; round < 50 && any(open); round++) {
                    real unsettled = splat(0);
                    law.respond(fibre, way, step, open, unsettled);
                    open &= unsettled > scalar(DOUBLE ? 1e-6 : 1e-3);
                }
                work += law.commit(fibre, way, step, step > 0);
            });
            return {fibre[law.STRESS], work, law.margin(fibre, splat(1)), law.margin(fibre, splat(-1))};
        } else {
            const real stress = memory.superpose([&](real kappa) { return law.stress(radius * kappa).value; });
            const real held = memory.superpose([&](real kappa) { return least(radius * kappa, law.yield_strain); });
            return {stress, -HALF * stress * stress / law.modulus, law.yield_strain - held, law.yield_strain + held};
        }
    }

    // A point on a bond belongs to the layer inside it.
    INLINE real stress(real radius) const {
        real found = splat(0);
        section.layers.each([&](auto& layer, int number) {
            const mask here = number ? radius > layer.inner * (1 + 8 * EPSILON) : every_lane();
            if (any(here & (radius <= layer.outer * (1 + 8 * EPSILON)))) found = select(here, read(layer, radius).stress, found);
        });
        return found;
    }

    template <class Layer> INLINE real front(Layer& layer) const {
        return clamp(layer.law.yield_strain / most(section.peak_kappa(), TINY), layer.inner, layer.outer);
    }

    // ∫ 2π r f(reading, r) dr over a layer, split at the edge of its core, where the field has its sharpest kink.
    template <class Layer, class F> INLINE real integrate(Layer& layer, F f) const {
        const real edge = front(layer);
        real sum = splat(0);
        for (int j = 0; j < 2 * job.survey_count; j++) {
            const Node node = job.survey_nodes[j / 2];
            const real from = j % 2 ? edge : layer.inner, width = (j % 2 ? layer.outer : edge) - from, radius = from + width * node.position;
            if (any(width > 0)) sum += 2 * PI * node.weight * width * radius * f(read(layer, radius), radius);
        }
        return sum;
    }

    // Per unit length.
    INLINE real plastic_work() const {
        real work = loop_work, start_torque = splat(0);
        if constexpr (Section::HAS_CURVES)
            memory.each_branch([&](real way, real kappa, real stretch) {
                work += stretch * (way * start_torque * kappa + stretch * energy(kappa));
                start_torque += way * stretch * torque(kappa);
            });
        section.layers.each([&](auto& layer, int) { work += integrate(layer, [](Reading at, real) { return at.work; }); });
        return select(section.stayed_elastic(), 0, most(work, 0));
    }

    INLINE void write_fields(const Output& out, mask where, Field field, Field faces, Field torques) const {
        for (int j = 0; j < job.radial_points; j++) {
            const real radius = section.outer - (section.outer - section.bore) * (scalar(job.radial_points - 1 - j) / (job.radial_points - 1));
            out.field(RADIUS, j, most(radius, section.bore), where);
            out.field(field, j, stress(most(radius, section.bore)), where);
        }
        int layers = 0;
        section.layers.each([&](auto& layer, int number) {
            for (int face = 0; face < 2; face++) {
                out.field(FACE_RADIUS, 2 * number + face, face ? layer.outer : layer.inner, where);
                out.field(faces, 2 * number + face, read(layer, face ? layer.outer : layer.inner).stress, where);
            }
            real carried;
            if constexpr (FLOWS_IN(layer)) carried = integrate(layer, [](Reading at, real radius) { return at.stress * radius; });
            else carried = memory.superpose([&](real kappa) { return layer.backbone(job, kappa, 1 / most(kappa, TINY)).value; });
            out.field(torques, number, carried, where);
            layers++;
        });
        for (int row = 2 * layers; row < 2 * job.layer_count; row++) {
            out.field(FACE_RADIUS, row, not_a_number(), where);
            out.field(faces, row, not_a_number(), where);
            out.field(torques, row / 2, not_a_number(), where);
        }
    }

    // Scans each layer from the edge of its core to its surface, then zooms in on the largest stress. Inside the core the
    // stress is monotonic in r, except under Ramberg-Osgood's law, whose scan therefore covers the whole wall.
    INLINE Presetting presetting() const {
        Presetting found = {splat(UNBOUNDED), splat(UNBOUNDED), splat(0), section.outer};
        section.layers.each([&](auto& layer, int) {
            real from = select(layer.law.elastic_limit() > 0, front(layer), layer.inner), to = layer.outer;
            real largest = splat(0), at = to;
            for (int zoom = 0; zoom <= ZOOMS && any(zoom ? to > from : every_lane()); zoom++) {
                const int points = zoom ? POINTS : 4 * POINTS;
                const real spacing = (to - from) / scalar(points);
                for (int j = 0; j <= points; j++) {
                    const real radius = to - scalar(j) * spacing;
                    const Reading here = read(layer, radius);
                    const mask larger = magnitude(here.stress) > magnitude(largest), off_axis = radius > TINY;
                    largest = select(larger, here.stress, largest), at = select(larger, radius, at);
                    found.forward = select(off_axis, least(found.forward, here.forward / radius), found.forward);
                    found.reverse = select(off_axis, least(found.reverse, here.reverse / radius), found.reverse);
                }
                from = most(from, at - spacing), to = least(to, at + spacing);
            }
            const mask larger = (magnitude(largest) > magnitude(found.stress)) & !section.stayed_elastic();
            found.stress = select(larger, largest, found.stress), found.radius = select(larger, at, found.radius);
        });
        const mask can_yield = section.can_yield();
        for (int way = 1; way >= -1; way -= 2) {
            real& result = way > 0 ? found.forward : found.reverse;
            const real kappa = section.kappa() + select(can_yield, scalar(way) * most(result, 0), 0);
            result = select(can_yield, section.at_kappa(kappa, section.valid).torque, not_a_number());
        }
        return found;
    }

};

// Surveys a section under load (at index `loaded` of its path) and after release, for the shafts in `where`.
template <class Section>
ROUTINE Presetting survey_section(Section& section, Cells spare, real loaded, const Output& out, mask where, real& work) {
    Presetting found = {};
    work = splat(0);
    if (!section.job.survey_count) return found;
    for (int released = !(out.wants_fields() && any(where)); released < 2; released++) {
        const Survey<Section> survey(section, spare, released ? splat(UNBOUNDED) : loaded);
        if (out.wants_fields() && any(where))
            survey.write_fields(out, where, released ? RESIDUAL_STRESS : LOADED_STRESS, released ? FACE_RESIDUAL_STRESS : FACE_LOADED_STRESS,
                                released ? LAYER_RESIDUAL_TORQUE : LAYER_LOADED_TORQUE);
        if (released) work = survey.plastic_work();
        if (released && any(where)) found = survey.presetting();
    }
    return found;
}

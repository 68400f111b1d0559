// Bonded concentric layers, each of its own law.

template <class Law> struct Layer {
    static constexpr bool FLOWS = Law::FLOWS;
    real first_radius, far_radius;  // the outer radius at the two ends of a segment
    Law law;
    real inner, outer;
    Cells rings;

    INLINE Layer(Reader& in, Cells& scratch) : first_radius(in.next()), far_radius(LINE ? in.next() : first_radius), law(in, scratch) {}

    // Visits this thread's share of the quadrature rings with their radius and their weight in T = Σ weight × τ.
    template <class F> INLINE void each_ring(const SolveJob& job, F visit) const {
        const real wall = outer - inner;
        for (int j = team_member(), own = 0; j < job.ring_count; j += TEAM, own++) {
            const real radius = inner + wall * job.rings[j].position;
            visit(own, radius, wall * (2 * PI * job.rings[j].weight) * radius * radius);
        }
    }

    INLINE Cells ring(int own) const { return rings + own * Law::CELLS; }

    // The first-loading curve of a curve law, for κ ≥ 0.
    INLINE Response backbone(const SolveJob& job, real kappa, real per_kappa) const {
        if constexpr (EXACT) return law.torque(inner, outer, kappa, per_kappa);
        Response sum = {};
        each_ring(job, [&](int, real radius, real weight) {
            const Response point = law.stress(radius * kappa);
            sum += {weight * point.value, weight * radius * point.slope};
        });
        return {team_sum(sum.value), team_sum(sum.slope)};
    }
};

template <class... Laws> struct Layers;

template <> struct Layers<> {
    INLINE Layers(Reader&, Cells&) {}
    template <class F> INLINE void each(F, int = 0) {}
};

template <class Law, class... Outside> struct Layers<Law, Outside...> {
    Layer<Law> first;
    Layers<Outside...> outside;

    INLINE Layers(Reader& in, Cells& scratch) : first(in, scratch), outside(in, scratch) {}

    // Calls visit(layer, its number), from the bore outwards.
    template <class F> INLINE void each(F visit, int number = 0) {
        visit(first, number);
        outside.each(visit, number + 1);
    }

    INLINE auto& outermost() {
        if constexpr (sizeof...(Outside) == 0) return first;
        else return outside.outermost();
    }
};

template <class T> struct Bare;
template <class T> struct Bare<T&> { typedef T type; };
#define FLOWS_IN(layer) (Bare<decltype(layer)>::type::FLOWS)

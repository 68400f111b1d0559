// What the laws have in common.
//
// Every law has `modulus`, `yield_strain`, `valid`, `ultimate()` (the stress it can never exceed) and
// `elastic_limit()`. A *curve law* obeys Masing's rule and is known by its first-loading curve: stress(γ), energy(γ) =
// ∫τ dγ, and the torque of a layer in closed form; if that curve is PIECEWISE linear, it also lists the strains of its
// corners. A *flow law* keeps CELLS numbers for each ring and is integrated by return mapping: respond() tries a strain
// increment, commit() accepts one, and margin() is the elastic strain left in a direction. One that SOFTENS can lose
// stress as it flows, in the shafts that softens() names.

// The traits of a law that does not say otherwise.
struct Law {
    static constexpr bool FLOWS = false;
    static constexpr bool PIECEWISE = false;
    static constexpr bool PERFECTLY_PLASTIC = false;
    static constexpr bool SOFTENS = false;
};

// A stress or torque, and its derivative with respect to strain or κ.
struct Response {
    real value, slope;

    INLINE void operator+=(Response other) {
        value += other.value;
        slope += other.slope;
    }
};

// ∫ 2π r² dr and ∫ 2π r³ dr over a wall, factored so that a thin one keeps its digits.
INLINE real plastic_modulus(real inner, real outer) {
    return scalar(2 * PI / 3) * (outer - inner) * (outer * (outer + inner) + inner * inner);
}

INLINE real polar_moment(real inner, real outer) {
    return scalar(PI / 2) * (outer - inner) * (outer + inner) * (outer * outer + inner * inner);
}

// Every piecewise-linear Masing law is a sum of these: a spring that slips at a given strain.
struct Slider {
    real modulus, slip;

    INLINE real stress(real strain) const { return modulus * least(strain, slip); }

    INLINE real energy(real strain) const {
        const real held = least(strain, slip);
        return modulus * held * (strain - HALF * held);
    }

    INLINE Response torque(real inner, real outer, real kappa, real per_kappa) const {
        const real front = clamp(slip * per_kappa, inner, outer);
        const real rigidity = modulus * polar_moment(inner, front);
        return {rigidity * kappa + modulus * slip * plastic_modulus(front, outer), rigidity};
    }
};

// The damage that one closed loop does, by a strain-life or a stress-life curve. gputorsion/model/fatigue.py lays out
// the slots.

// A loop's amplitudes, and the magnitude of its mean stress.
struct Loop {
    real strain, stress, mean;
};

struct Curve {
    FatigueModel model;
    int rule;
    // Strain-life: strength, ductility and their exponents. Stress-life: knee stress, knee cycles, slope and M.
    real strength, size, first_exponent, second_exponent, finish;
    mask valid;

    INLINE Curve(Reader in) : model(FatigueModel(in.next_count())), rule(in.next_count()) {
        strength = in.next();
        size = in.next();
        first_exponent = in.next();
        second_exponent = in.next();
        finish = in.next();
        valid = positive(strength) & positive(size) & positive(finish);
        if (model == FatigueModel::strain_life) {
            // The finish scales the elastic line at a million cycles, and leaves it alone at one reversal.
            if (any(finish != 1)) first_exponent += log(most(finish, TINY)) / scalar(14.508657738524219);
            valid &= positive(-first_exponent) & positive(-second_exponent);
        } else {
            strength *= finish;
            valid &= positive(first_exponent) & (second_exponent >= 0) & (second_exponent <= 1);
        }
    }

    INLINE real damage(Loop loop, real modulus) const {
        if (model == FatigueModel::none) return splat(0);
        const real found = model == FatigueModel::strain_life ? by_strain(loop, modulus) : by_stress(loop);
        return select(loop.stress > 0, found, 0);
    }

    // With M = 0 the FKM rule ignores the mean.
    INLINE real by_stress(Loop loop) const {
        const real m = second_exponent;
        const real mean = least(loop.mean, 3 * loop.stress);
        const real beyond = (1 + m) * (3 * loop.stress + m * mean) / (3 + m);
        const real ratio = select(mean <= loop.stress, loop.stress + m * mean, beyond) / strength;
        const mask below = ratio < 1;
        if (BelowKnee(rule) == BelowKnee::none && !any(!below)) return splat(0);
        const real slope = BelowKnee(rule) == BelowKnee::haibach ? select(below, 2 * first_exponent - 1, first_exponent)
                                                                 : first_exponent;
        const real found = exp(slope * log(most(ratio, TINY))) / size;
        return BelowKnee(rule) == BelowKnee::none ? select(below, 0, found) : found;
    }

    // Solves 1 = exp(a + αx) + exp(b + βx) for x = ln 2N. The logarithm of the sum is convex and nearly straight, and
    // the start, where the larger term is 1, lies close enough for Halley's method on it to need two or three rounds.
    INLINE real by_strain(Loop loop, real modulus) const {
        const bool swt = MeanStress(rule) == MeanStress::swt;
        const real left = MeanStress(rule) == MeanStress::morrow ? strength - loop.mean : strength;
        const real per_target =
            (swt ? strength : splat(1)) / most(swt ? (loop.mean + loop.stress) * loop.strain : loop.strain, TINY);
        const real alpha = swt ? 2 * first_exponent : first_exponent;
        const real beta = swt ? first_exponent + second_exponent : second_exponent;
        const real a = log(most(left * per_target / modulus, TINY));
        const real b = log(size * per_target);
        real x = -least(a / alpha, b / beta);
        mask open = valid & (loop.stress > 0);
        for (int round = 0; round < 20 && any(open); round++) {
            const real elastic = exp(a + alpha * x);
            const real plastic = exp(b + beta * x);
            const real sum = elastic + plastic;
            const real slope = alpha * elastic + beta * plastic;
            const real miss = 6 * (sum * sum - 1) / (sum * (2 * sum + 8) + 2);  // ln(sum), to fifth order
            const real bend = (alpha - beta) * (alpha - beta) * elastic * plastic;
            const real square = slope * slope;
            const real change = -miss * sum * slope / most(square - HALF * miss * bend, HALF * square);
            x = select(open, x + change, x);
            open &= magnitude((alpha - beta) * change) > scalar(DOUBLE ? 1e-3 : 1e-2);
        }
        // A mean stress that uses up all the strength leaves one reversal.
        return 2 * exp(select(left > 0, -x, most(-x, 0)));
    }
};

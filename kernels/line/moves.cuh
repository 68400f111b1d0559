// Says when a move of a line is too long. Sections take a move as monotonic, and peaks are read at its end, so one must
// end close to wherever a torque or a twist that matters turns round. Both errors are 1 at the most that is allowed.

constexpr scalar OVERSHOOT = 1e-4;  // of the largest torque or twist

// The share is minus the rate of the far reaction with the load. A section turns round when that passes its unit
// torque.
ROUTINE mask torque_may_turn(const Nodes& nodes, real low_share, real high_share, real load, real far,
                             real peak_torque) {
    const real margin = HALF * (high_share - low_share);
    mask found = no_lane();
    ROLLED
    for (int j = 0; j < nodes.job.node_count && nodes.job.node_count > 2; j++) {
        const mask matters =
            (nodes[j][Nodes::NEAR_YIELD] > 0) | (magnitude(nodes.own_torque(j, load, far)) > HALF * peak_torque);
        found |= matters & (nodes[j][Nodes::UNIT] > low_share - margin) & (nodes[j][Nodes::UNIT] < high_share + margin);
    }
    return found;
}

// Where the twist of a place has turned round within the move, its tangent at the end bounds the summit.
ROUTINE real hidden_twist_error(const Nodes& nodes, real rise, real peak_twist) {
    real twist = splat(0);
    real rate = splat(0);
    real last_rate = splat(0);
    real summit = splat(0);
    ROLLED
    for (int j = 0; j < nodes.job.node_count; j++) {
        twist += nodes[j][Nodes::LENGTH] * nodes[j][Nodes::KAPPA];
        rate += nodes[j][Nodes::RATE];
        last_rate += nodes[j][Nodes::LAST_RATE];
        // Just behind a gear that speeds up, the same place turns further.
        const real own = 1 / least(nodes.gear(j), nodes.gear(smaller(j + 1, nodes.job.node_count - 1)));
        peak_twist = most(peak_twist, own * magnitude(twist));
        summit =
            select(rate * last_rate < 0, most(summit, own * sign(last_rate * rise) * (twist - rate * rise)), summit);
    }
    return (summit - peak_twist) / most(OVERSHOOT * peak_twist, TINY);
}

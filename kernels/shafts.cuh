// Where a kernel's shafts and working memory are.

// The shafts in flight: one on the GPU, up to LANES neighbours on the CPU. Arrays hold one row per quantity and one column
// per shaft, so that neighbouring threads touch neighbouring addresses.
struct Shafts {
    long long index;
    int count;

    template <class T> INLINE real load(const T* row) const { return load_lanes(row + index, count); }

    template <class T> INLINE void store(T* row, real x) const {
        if (team_member() == 0) store_lanes(row + index, x, count);
    }

    // Positions in the whole study, given that of the array's first column.
    INLINE wide numbers(long long first) const {
        if (count == LANES) return u64(first + index) + wide_by_lane([](int i) { return u64(i); });
        return wide_by_lane([&](int i) { return u64(first + index + (i < count ? i : count - 1)); });
    }
};

// This thread's share of the shafts from `begin` to `end`, for a range-based loop.
struct OwnShafts {
    long long next, stop;

    INLINE OwnShafts(long long begin, long long end) : next(begin + thread_number() / TEAM * LANES), stop(end) {}
    INLINE OwnShafts begin() const { return *this; }
    INLINE long long end() const { return stop; }
    INLINE bool operator!=(long long end) const { return next < end; }
    INLINE void operator++() { next += (thread_count() + TEAM - 1) / TEAM * LANES; }
    INLINE Shafts operator*() const { return {next, stop - next < LANES ? int(stop - next) : LANES}; }
};

// last(shafts, second(first(shafts))) for each shaft. A CPU core would sit waiting on so long a chain of operations, so there
// each stage runs over many vectors before the next begins.
template <class F, class G, class H> INLINE void in_stages(long long begin, long long end, F first, G second, H last) {
    if constexpr (LANES == 1) {
        for (Shafts shafts : OwnShafts(begin, end)) last(shafts, second(first(shafts)));
    } else {
        constexpr int VECTORS = 64;
        for (; begin < end; begin += VECTORS * LANES) {
            const long long stop = end - begin < VECTORS * LANES ? end : begin + VECTORS * LANES;
            decltype(first(Shafts{})) early[VECTORS];
            decltype(second(early[0])) late[VECTORS];
            int count = 0, next = 0;
            for (Shafts shafts : OwnShafts(begin, stop)) early[count++] = first(shafts);
            for (int k = 0; k < count; k++) late[k] = second(early[k]);
            for (Shafts shafts : OwnShafts(begin, stop)) last(shafts, late[next++]);
        }
    }
}

// A run of one thread's working memory. A warp's cells are interleaved, so its accesses coalesce.
struct Cells {
    real* first;

    INLINE real& operator[](long long i) const { return first[i * WARP]; }
    INLINE Cells operator+(long long i) const { return {first + i * WARP}; }

    INLINE Cells take(long long count) {
        const Cells taken = *this;
        first += count * WARP;
        return taken;
    }

    // Each shaft reads or writes a cell of its own choosing.
    INLINE real gather(real position) const {
        return by_lane([&](int i) { return lane_of(int(lane(position, i)), i); });
    }

    INLINE void scatter(real position, real x) const {
        UNROLL for (int i = 0; i < LANES; i++) lane_of(int(lane(position, i)), i) = lane(x, i);
    }

    INLINE scalar& lane_of(long long cell, int i) const { return ((scalar*)first)[cell * WARP * LANES + i]; }
};

INLINE Cells own_cells(scalar* scratch, long long cells_each) {
    const long long thread = thread_number();
    return {(real*)scratch + thread / WARP * WARP * cells_each + thread % WARP};
}

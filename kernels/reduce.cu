// Entry points that boil a chunk's results down to moments, counts of events and a histogram fine enough to give quantiles.
//
// `scalar` is always double here; `stored` is the precision of the results. Moments are kept apart for each block of shafts,
// so that their sum, and with it the summary, does not depend on how the study was cut into chunks.

#include "number.cuh"
#include "elementary.cuh"
#include "shafts.cuh"

constexpr int BLOCK = 1024, WIDTH = WARP * LANES, REPLICATES = 16;
constexpr int BUCKET_BITS = 10, OCTAVES = 64, SIDE = OCTAVES << BUCKET_BITS;  // buckets for each sign
enum Moment { COUNT, PIVOT, LEAST, MOST, SUM_1, SUM_2, SUM_3, SUM_4, MOMENTS };
enum Event { COLLAPSED, INVALID, NOT_CONVERGED, YIELDED, LARGE_STRAIN, FIRST_LIMIT };

struct Limit {
    double threshold, side;
    int quantity, absolute;
};

struct ReduceJob {
    long long begin, end, stride, quantities, limit_count;
    const stored* results;
    const u8* flags;
    const Limit* limits;
    const double* smallest;
    double* moments;
    unsigned* counts;
};

struct CompactJob {
    long long begin, end;
    unsigned* counts;
    unsigned* pairs;
    unsigned* length;
};

#ifdef __CUDACC_RTC__

INLINE unsigned add_to(unsigned* total, unsigned n) { return atomicAdd(total, n); }

template <class F> INLINE double across(real x, F combine) {
    UNROLL for (int apart = WARP / 2; apart; apart /= 2) x = combine(x, __shfl_xor_sync(0xffffffffu, x, apart));
    return x;
}

// Most shafts of a study often share one value, such as no residual twist. Counting runs spares that bucket their atomics.
struct Counter {
    unsigned* counts;
    unsigned bucket = 0, run = 0;

    INLINE void add(wide next) {
        if (next != bucket) flush();
        bucket = unsigned(next), run++;
    }

    INLINE void flush() {
        if (run) add_to(counts + bucket, run);
        run = 0;
    }
};

#else

// Each CPU thread has counts of its own.
INLINE unsigned add_to(unsigned* total, unsigned n) { return (*total += n) - n; }

template <class F> INLINE double across(real x, F combine) {
    real all = splat(x[0]);
    for (int i = 1; i < LANES; i++) all = combine(all, splat(x[i]));
    return all[0];
}

struct Counter {
    unsigned* counts;

    INLINE void add(wide bucket) {
        UNROLL for (int i = 0; i < LANES; i++) counts[bucket[i]]++;
    }

    INLINE void flush() {}
};

#endif

// Visits every `step`th run of WIDTH shafts in a block; lanes past the end read NaN.
template <class T, class F> INLINE void each_value(const T* row, long long first, long long end, int step, F visit) {
    for (long long i = first + thread_number() % WARP; i < end; i += step) {
        if (end - i >= LANES) visit(load_lanes(row + i, LANES));
        else visit(select(by_lane([](int k) { return k; }) < scalar(end - i), load_lanes(row + i, int(end - i)), not_a_number()));
    }
}

INLINE void reduce_quantity(const ReduceJob& job, int quantity, long long block, long long end) {
    const stored* row = job.results + quantity * job.stride;
    const auto plus = [](real a, real b) { return a + b; };
    const double smallest = job.smallest[quantity], largest = smallest * 0x1.fffffp63;
    real count = splat(0), total = splat(0), low = splat(UNBOUNDED), high = splat(-UNBOUNDED);
    Counter counter = {job.counts + 2 * SIDE * quantity};
    each_value(row, block * BLOCK, end, WIDTH, [&](real x) {
        const mask known = x == x;
        count += select(known, 1, 0), total += select(known, x, 0), low = least(x, low), high = most(x, high);
        // A float's leading bits number buckets of equal relative width. The first takes zero and NaN, and is never read.
        const wide bucket = (bits_of(clamp(magnitude(x), smallest, largest)) - bits_of(splat(smallest))) >> (52 - BUCKET_BITS);
        counter.add(bucket + (bits_of(x) >> 63) * SIDE);
    });
    counter.flush();

    double found[MOMENTS];
    found[COUNT] = across(count, plus);
    found[LEAST] = across(low, [](real a, real b) { return least(a, b); });
    found[MOST] = across(high, [](real a, real b) { return most(a, b); });
    const double mean = across(total, plus) / found[COUNT];
    found[PIVOT] = !found[COUNT] ? 0 : found[LEAST] == found[MOST] ? found[LEAST] : mean;
    real sums[4] = {};
    each_value(row, block * BLOCK, end, WIDTH, [&](real x) {
        const real d = select(x == x, x - found[PIVOT], 0), d2 = d * d;
        sums[0] += d, sums[1] += d2, sums[2] += d2 * d, sums[3] += d2 * d2;
    });
    UNROLL for (int k = 0; k < 4; k++) found[SUM_1 + k] = across(sums[k], plus);
    if (thread_number() % WARP == 0) {
        UNROLL for (int k = 0; k < MOMENTS; k++) job.moments[(block * job.quantities + quantity) * MOMENTS + k] = found[k];
    }
}

// Counts are kept by shaft number modulo REPLICATES, which is the replicate of a Sobol design.
template <class T, class F> INLINE void count_event(const ReduceJob& job, int event, const T* row, long long block, long long end, F happens) {
    constexpr int STEP = WIDTH > REPLICATES ? WIDTH : REPLICATES;
    unsigned* const totals = job.counts + 2 * SIDE * job.quantities + event * REPLICATES;
    for (int phase = 0; phase < STEP; phase += WIDTH) {
        real n = splat(0);
        each_value(row, block * BLOCK + phase, end, STEP, [&](real x) { n += select(happens(x), 1, 0); });
        for (int i = 0; i < LANES; i++)
            if (lane(n, i) > 0) add_to(totals + (phase + thread_number() % WARP + i) % REPLICATES, unsigned(lane(n, i)));
    }
}

// A warp, or one vector, takes a block at a time. `begin` is a multiple of BLOCK.
KERNEL(reduce, ReduceJob) {
    for (long long block = job.begin / BLOCK + thread_number() / WARP; block * BLOCK < job.end; block += thread_count() / WARP) {
        const long long end = job.end < (block + 1) * BLOCK ? job.end : (block + 1) * BLOCK;
        for (int quantity = 0; quantity < job.quantities; quantity++) reduce_quantity(job, quantity, block, end);
        for (int event = 0; event < FIRST_LIMIT; event++) {
            const int row = event < YIELDED ? 0 : event - YIELDED + 1, value = event < YIELDED ? event + 1 : 1;
            count_event(job, event, job.flags + row * job.stride, block, end, [&](real x) { return x == scalar(value); });
        }
        for (int k = 0; k < job.limit_count; k++) {
            const Limit limit = job.limits[k];
            count_event(job, FIRST_LIMIT + k, job.results + limit.quantity * job.stride, block, end,
                        [&](real x) { return limit.side * ((limit.absolute ? magnitude(x) : x) - limit.threshold) > 0; });
        }
    }
}

// Lists the counts that are not zero as (index, count) pairs, in no set order, and clears them for the next chunk.
KERNEL(compact, CompactJob) {
    for (long long i = job.begin + thread_number(); i < job.end; i += thread_count()) {
        if (!job.counts[i]) continue;
        const unsigned at = add_to(job.length, 1);
        job.pairs[2 * at] = unsigned(i), job.pairs[2 * at + 1] = job.counts[i];
        job.counts[i] = 0;
    }
}

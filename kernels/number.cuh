// The number type that lets one source serve both machines.
//
// `real` holds one value for each shaft in flight: a scalar on the GPU, where every thread has its own shaft, and a vector
// on the CPU, where every lane has. So the physics never branches on a value: it uses `select`, and loops `while (any(...))`.
// The generated preamble defines `scalar` (float or double) and TEAM, the number of GPU threads that share one shaft.

typedef unsigned long long u64;
typedef unsigned char u8;

constexpr bool DOUBLE = sizeof(scalar) == 8;
constexpr scalar EPSILON = DOUBLE ? 2.220446049250313e-16 : 1.1920929e-7;
constexpr scalar PI = 3.14159265358979323846;
constexpr scalar HALF = 0.5;
constexpr scalar TINY = DOUBLE ? 1e-100 : 1e-15;       // keeps a divisor off zero
constexpr scalar UNBOUNDED = DOUBLE ? 1e100 : 1e30;    // stands for infinity, yet survives a product with zero

#ifdef __CUDACC_RTC__

#define INLINE __device__ __forceinline__
#define OUT_OF_LINE __device__ __noinline__
#define UNROLL _Pragma("unroll")
#define KERNEL(name, Job) extern "C" __global__ void __launch_bounds__(128, 4) name(const Job job)

constexpr int LANES = 1;
constexpr int WARP = 32;
typedef scalar real;
typedef bool mask;
typedef u64 wide;

INLINE real splat(scalar x) { return x; }
INLINE bool any(mask m) { return m; }
INLINE real not_a_number() { return DOUBLE ? scalar(__longlong_as_double(0x7ff8000000000000)) : scalar(__int_as_float(0x7fc00000)); }
template <class T> INLINE T lane(T x, int) { return x; }
template <class F> INLINE real by_lane(F f) { return f(0); }
template <class F> INLINE wide wide_by_lane(F f) { return f(0); }
INLINE real from_word(wide x) { return scalar(int(x)); }
INLINE wide multiply_words(wide x, unsigned factor) { return u64(unsigned(x)) * factor; }
INLINE wide bits_of(real x) { return __double_as_longlong(x); }
template <class T> INLINE real load_lanes(const T* from, int) { return scalar(*from); }
template <class T> INLINE void store_lanes(T* to, real x, int) { *to = T(x); }

INLINE long long thread_number() { return (long long)blockIdx.x * blockDim.x + threadIdx.x; }
INLINE long long thread_count() { return (long long)gridDim.x * blockDim.x; }
INLINE int team_member() { return threadIdx.x % TEAM; }

// The sum over a team's threads, which all receive it.
INLINE real team_sum(real x) {
    if constexpr (TEAM > 1) {
        const unsigned members = (0xffffffffu >> (WARP - TEAM)) << (threadIdx.x % WARP / TEAM * TEAM);
        UNROLL for (int apart = TEAM / 2; apart; apart /= 2) x += __shfl_xor_sync(members, x, apart);
    }
    return x;
}

#else

#define INLINE inline __attribute__((always_inline))
#define OUT_OF_LINE __attribute__((noinline))
#define UNROLL _Pragma("GCC unroll 16")
#define KERNEL(name, Job)                                                                              \
    static void name##_body(const Job job);                                                            \
    extern "C" __attribute__((visibility("default"))) void name(const Job* job) { name##_body(*job); } \
    static void name##_body(const Job job)

#if defined(__AVX512F__)
constexpr int VECTOR_BYTES = 64;
#elif defined(__AVX2__)
constexpr int VECTOR_BYTES = 32;
#else
constexpr int VECTOR_BYTES = 16;
#endif

constexpr int LANES = VECTOR_BYTES / sizeof(scalar);
constexpr int WARP = 1;
template <class T, int BYTES> struct Vector { typedef T type __attribute__((vector_size(BYTES))); };
template <class T> using Lanes = Vector<T, LANES * sizeof(T)>;
typedef Lanes<scalar>::type real;
typedef decltype(real{} < real{}) mask;
typedef Lanes<u64>::type wide;

INLINE real splat(scalar x) { return x - real{}; }
INLINE real splat(real x) { return x; }
INLINE real not_a_number() { return splat(__builtin_nan("")); }
template <class T> INLINE auto lane(T x, int i) { return x[i]; }

// GCC makes slow code of these two for x86, so each names its one instruction there. Other machines get the plain form.
INLINE bool any(mask m) {
#if defined(__AVX2__) && !defined(__AVX512F__)
    return __builtin_ia32_movmskps256((Vector<float, 32>::type)m);
#else
    const auto bytes = __builtin_convertvector(m, Lanes<signed char>::type);
    u64 words[2] = {};
    __builtin_memcpy(words, &bytes, LANES);
    return words[0] | words[1];
#endif
}

INLINE wide multiply_words(wide x, unsigned factor) {
#if defined(__AVX2__) && !defined(__clang__)
    typedef Vector<u64, VECTOR_BYTES>::type Register;
    union { wide all; Register part[sizeof(wide) / VECTOR_BYTES]; } y = {x};
    UNROLL for (Register& part : y.part) asm("vpmuludq %2, %1, %0" : "=v"(part) : "v"(part), "vm"(Register{} + factor));
    return y.all;
#else
    return (x & 0xffffffffu) * factor;
#endif
}

template <class F> INLINE real by_lane(F f) {
    real x = {};
    UNROLL for (int i = 0; i < LANES; i++) x[i] = f(i);
    return x;
}

template <class F> INLINE wide wide_by_lane(F f) {
    wide x = {};
    UNROLL for (int i = 0; i < LANES; i++) x[i] = f(i);
    return x;
}

// For a word below 2^31. A double takes it straight into the mantissa of 2^52.
template <class T> INLINE real from_word(T x) {
    if constexpr (DOUBLE) return (real)(x | 0x4330000000000000) - scalar(0x1p52);
    else return __builtin_convertvector(__builtin_convertvector(x, Lanes<int>::type), real);
}

template <class T> INLINE wide bits_of(T x) { return (wide)x; }

// GCC would narrow four lanes one at a time; folding them in pairs is quicker.
template <class T> INLINE Lanes<u8>::type low_bytes(T x) {
    if constexpr (LANES == 4) {
        const auto pairs = (typename Vector<u64, sizeof x>::type)x;
        const auto packed = pairs | pairs >> 24;
        return (typename Vector<u8, sizeof x / 4>::type)(unsigned(packed[0] & 0xffff) | unsigned(packed[1]) << 16);
    } else {
        return __builtin_convertvector(x, Lanes<u8>::type);
    }
}

// Lanes past the last shaft repeat it, so they take no branch of their own.
template <class T> INLINE real load_lanes(const T* from, int count) {
    typename Lanes<T>::type x;
    __builtin_prefetch((const char*)from + 256);  // a column for each input or step is more streams than a core follows
    if (__builtin_expect(count == LANES, 1)) {
        __builtin_memcpy(&x, from, sizeof x);
    } else {
        T padded[LANES];
        _Pragma("GCC unroll 1") for (int i = 0; i < LANES; i++) padded[i] = from[i < count ? i : count - 1];
        __builtin_memcpy(&x, padded, sizeof x);
    }
    if constexpr (sizeof(T) == 1) return __builtin_convertvector(__builtin_convertvector(x, Lanes<int>::type), real);
    else return __builtin_convertvector(x, real);
}

template <class T> INLINE void store_lanes(T* to, real x, int count) {
    typedef typename Lanes<T>::type Stored;
    Stored y;
    if constexpr (sizeof(T) == 1) y = low_bytes(__builtin_convertvector(x, Lanes<int>::type));
    else y = __builtin_convertvector(x, Stored);
    if (__builtin_expect(count == LANES, 1)) {
        __builtin_memcpy(to, &y, sizeof y);
    } else {
        const Stored spilled = y;
        __builtin_memcpy(to, &spilled, count * sizeof(T));
    }
}

INLINE long long thread_number() { return 0; }
INLINE long long thread_count() { return 1; }
INLINE int team_member() { return 0; }
INLINE real team_sum(real x) { return x; }

#endif

// Lines and surveys call the big routines from many places; inlining each would take a C++ compiler half a minute. A GPU
// pays for calls in stack, so there a survey is inlined all the same.
#if LINE || (SURVEY && !defined(__CUDACC_RTC__))
#define ROUTINE OUT_OF_LINE
#else
#define ROUTINE INLINE
#endif

template <class A, class B> INLINE real select(mask m, A a, B b) { return m ? splat(a) : splat(b); }
template <class A, class B> INLINE real least(A a, B b) { return select(splat(a) < splat(b), a, b); }
template <class A, class B> INLINE real most(A a, B b) { return select(splat(a) > splat(b), a, b); }
template <class A, class B> INLINE real clamp(real x, A low, B high) { return least(most(x, low), high); }
INLINE real sign(real x) { return select(x < 0, -1, 1); }
INLINE mask every_lane() { return splat(0) == 0; }
INLINE mask no_lane() { return splat(0) != 0; }
INLINE mask positive(real x) { return (x > 0) & (x < UNBOUNDED); }
INLINE mask bounded(real x) { return (x > -UNBOUNDED) & (x < UNBOUNDED); }

// c0 + c1 x + c2 x² + ..., two terms at a time, which halves the chain of operations that wait for one another.
template <class... Rest> INLINE real polynomial(real x, scalar c0, scalar c1, Rest... rest) {
    if constexpr (sizeof...(Rest) == 0) return c0 + x * c1;
    else if constexpr (sizeof...(Rest) == 1) return c0 + x * c1 + x * x * scalar((rest + ...));
    else return c0 + x * c1 + x * x * polynomial(x, scalar(rest)...);
}

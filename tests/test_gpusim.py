"""The simulator's own checks."""

import numpy as np
import pytest
from scipy import special

pytestmark = [pytest.mark.gpu, pytest.mark.usefixtures("simulated")]
cp = pytest.importorskip("cupy")
X = np.random.default_rng(0).uniform(1e-3, 0.999, 300)


def apply(body, x, out_type="f8", prelude="", block=128, **launch):
    c = {"f8": "double", "f4": "float", "u8": "unsigned long long"}
    source = f"""{prelude}
    extern "C" __global__ void k(const {c[x.dtype.str[1:]]}* in, {c[out_type]}* out, long long n) {{
      long long i = blockIdx.x * (long long)blockDim.x + threadIdx.x; {body} }}"""
    out = cp.zeros(len(x), out_type)
    cp.RawKernel(source, "k", ("-lineinfo",))((-(-len(x) // block),), (block,), (cp.asarray(x), out, len(x)), **launch)
    return out.get()


@pytest.mark.parametrize("kind,rtol", [("f8", 1e-13), ("f4", 2e-5)])
@pytest.mark.parametrize(
    "call,expected",
    [
        ("exp(-40*x)", np.exp(-40 * X)),
        ("log(x)", np.log(X)),
        ("cbrt(-x)", np.cbrt(-X)),
        ("pow(x,x+2)", X ** (X + 2)),
        ("normcdfinv(x)", special.ndtri(X)),
        ("normcdf(3*x)", special.ndtr(3 * X)),
        ("erfc(x)", special.erfc(X)),
        ("expm1(x)+log1p(x)", np.expm1(X) + np.log1p(X)),
        ("2+sin(9*x)*cospi(x)", 2 + np.sin(9 * X) * np.cos(np.pi * X)),
        ("rsqrt(x)+sqrt(x)/x", 2 / np.sqrt(X)),
        ("tgamma(x+1)+atan(x)", special.gamma(X + 1) + np.arctan(X)),
        ("copysign(fmin(x,x*x),-x)+floor(4*x)+(int)(x*7)+2", -X * X + np.floor(4 * X) + np.trunc(7 * X) + 2),
        ("fmod(10*x,decltype(x)(3))+ldexp(x,3)", np.fmod(10 * X, 3) + 8 * X),
    ],
)
def test_cuda_math_library(call, expected, kind, rtol):
    got = apply(f"if (i < n) {{ auto x = in[i]; out[i] = {call}; }}", X.astype(kind), kind)
    np.testing.assert_allclose(got, expected, rtol=rtol, atol=rtol / 10)


def test_integer_instructions():
    x = np.random.default_rng(1).integers(1, 2**64, 200, dtype="u8")
    got = apply(
        """if (i < n) { auto x = in[i]; unsigned a = x, b = x >> 32;
        out[i] = __umul64hi(x, 0xD2E7470EE14C6C93ull) + __umulhi(a, b) + __popcll(x) + __clz(b) + __brev(a) + __ffsll(x)
               + (a << 13 | a >> 19) + x % 1000003 + x / (b | 1) + (x >> 7 & 1023)
               + (long long)((int)a >> 3) + (signed char)(a >> 8); }""",
        x,
        "u8",
    )

    def expected(v):
        a, b = v & 0xFFFFFFFF, v >> 32
        return (
            (v * 0xD2E7470EE14C6C93 >> 64)
            + (a * b >> 32)
            + v.bit_count()
            + 32
            - b.bit_length()
            + int(f"{a:032b}"[::-1], 2)
            + (v & -v).bit_length()
            + ((a << 13 | a >> 19) & 0xFFFFFFFF)
            + v % 1000003
            + v // (b | 1)
            + (v >> 7 & 1023)
            + ((a - (a >> 31 << 32)) >> 3)
            + ((a >> 8 & 255 ^ 128) - 128)
        ) % 2**64

    assert got.tolist() == [expected(v) for v in x.tolist()]


def test_warp_shared_and_atomic_sum():
    got = apply(
        """extern __shared__ double part[]; __shared__ int big;
        if (!threadIdx.x) big = 0; __syncthreads();
        double v = i < n ? in[i] : 0; int votes = __popc(__ballot_sync(~0u, v > 0.5));
        for (int d = 16; d; d /= 2) v += __shfl_xor_sync(~0u, v, d);
        if (threadIdx.x % 32 == 0) { part[threadIdx.x / 32] = v; atomicAdd(&big, votes); }
        __syncthreads();
        if (!threadIdx.x) { atomicAdd(out, part[0] + part[1] + part[2] + part[3]); atomicAdd(out + 1, big); }""",
        X,
        shared_mem=32,
    )
    np.testing.assert_allclose(got[:2], [X.sum(), (X > 0.5).sum()])


def test_shuffle_modes():
    x, lane = np.arange(64.0), np.arange(64)
    got = apply(
        "out[i] = __shfl_down_sync(~0u, in[i], 3, 8) + 100 * __shfl_up_sync(~0u, in[i], 2) + 1e4 * "
        "__shfl_sync(~0u, in[i], 5, 16);",
        x,
        block=64,
    )
    assert (
        got == np.where(lane % 8 < 5, x + 3, x) + 100 * np.where(lane % 32 > 1, x - 2, x) + 1e4 * (lane // 16 * 16 + 5)
    ).all()


def test_calls_tables_local_arrays_and_switch():
    prelude = """__constant__ double T[3] = {1.5, 2.5, 4}; struct P { double a; int b; };
        __device__ __noinline__ P f(double* v, int k) { return {v[k] * T[k % 3], k}; }"""
    got = apply(
        """if (i >= n) return; double v[7]; for (int j = 0; j < 7; j++) v[j] = in[i] + j; P p = f(v, i % 7);
        switch (p.b) { case 0: p.a += 1; break; case 1: p.a *= 2; break; case 2: p.a -= 3; break; case 3: p.a = 9; }
        out[i] = p.a;""",
        X,
        prelude=prelude,
    )
    k = np.arange(len(X)) % 7
    a = (X + k) * np.array([1.5, 2.5, 4])[k % 3]
    np.testing.assert_allclose(got, np.select([k == 0, k == 1, k == 2, k == 3], [a + 1, a * 2, a - 3, 9], a))


def test_struct_by_value_and_template():
    source = (
        "struct A { int n; double* p; double s; }; template <class T> __global__ void k(A a) { a.p[threadIdx.x] "
        "= T(a.s) * a.n; }"
    )
    out = cp.empty(3)
    a = np.array((2, out.data.ptr, 1.5), np.dtype([("n", "i4"), ("p", "u8"), ("s", "f8")], align=True))
    cp.RawModule(code=source, name_expressions=["k<float>"]).get_function("k<float>")((1,), (2,), (a,))
    np.testing.assert_array_equal(out.get(), [3, 3, np.nan])


@pytest.mark.parametrize(
    "body,message",
    [
        ("out[i] = in[i];", "illegal address"),
        ("__syncthreads(); out[i] = in[i];", "illegal address"),
        ("if (threadIdx.x == 3) __syncthreads(); else out[0] = __shfl_sync(~0u, in[0], 3);", "deadlock"),
    ],
)
def test_faults_are_reported(body, message):
    with pytest.raises(cp.cuda.driver.CUDADriverError, match=message):
        apply(body, X)


def test_host_mistakes_are_reported():
    kernel, out = cp.RawKernel('extern "C" __global__ void k(double* p, float x) { *p = x; }', "k"), cp.zeros(2)
    for args in [(out, 1.0), (out,), (np.zeros(2), np.float32(1))]:
        with pytest.raises(TypeError):
            kernel((1,), (1,), args)
    host = out.get(blocking=False)
    assert np.isnan(host).all()
    cp.cuda.get_current_stream().synchronize()
    assert (host == 0).all() and float((out + 2).sum()) == 4
    with pytest.raises(cp.cuda.memory.OutOfMemoryError):
        cp.empty(2**31)


def test_traffic_is_counted_and_foreign_arrays_are_not_copied(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUSIM_TRAFFIC", str(tmp_path / "log"))
    own = cp.asarray(np.arange(4.0))
    view = cp.asarray(type("Foreign", (), {"__cuda_array_interface__": own.__cuda_array_interface__})())
    assert view.data.ptr == own.data.ptr and view.get().tolist() == [0, 1, 2, 3]
    assert (tmp_path / "log").read_text().splitlines() == ["to_device 32", "to_host 32", "wait 0"]

import os

# Before NumPy loads: idle BLAS threads spin, and slow the tests that run beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

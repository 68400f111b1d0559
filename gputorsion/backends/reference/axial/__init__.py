"""The twins of kernels/axial."""

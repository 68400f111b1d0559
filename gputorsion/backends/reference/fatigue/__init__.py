"""The twins of kernels/fatigue, file for file."""

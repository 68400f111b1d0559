"""gputorsion against its rivals, and the kernels against the machine. docs/performance.md has the figures."""

"""What an engineer might write instead. Each gives a workload's residual twists."""

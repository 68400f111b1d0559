"""Small probabilities, and the design that meets one."""

"""Running shafts: one batch from arrays, a streamed study, rare events, sensitivity and fitting."""

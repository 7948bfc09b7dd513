"""A design under sampled failures, beside what the model expects."""

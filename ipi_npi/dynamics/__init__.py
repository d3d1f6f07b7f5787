"""The integrator, baths and perturbations, on arrays."""

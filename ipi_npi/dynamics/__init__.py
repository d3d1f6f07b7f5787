"""The tuned integrator, the baths and the perturbations, on arrays and in atomic units."""

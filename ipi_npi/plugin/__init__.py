"""Every adapter to i-PI: tags, registration, state, force fields and its integrator."""

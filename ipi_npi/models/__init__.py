"""The built-in force fields, which evaluate all beads at once, on arrays."""

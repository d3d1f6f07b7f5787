"""The built-in force fields, which evaluate all beads at once, on arrays in atomic units.

`model.py` has the interface that they share, and `catalogue.py` lists them by their XML tags.
Each of `chain.py`, `tube.py`, `hydrogen.py` and `water/` is one force field. `tube.py` is the
shortest example.
"""

"""One file for each thing measured. `catalogue.py` lists them."""

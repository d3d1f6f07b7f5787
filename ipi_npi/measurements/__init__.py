"""What a run measures: a file for each thing, or a folder where it is large.

A measurement has three parts. It *records* numbers in a running branch, *reduces* the stored rows
to results, and *presents* those as keys, sentences and figures. `potential.py` is the shortest
example, and `transport/reduce.py` has the formula for the conductivity.

`catalogue.py` lists the measurements, `sampler.py` calls their recorders, and `kit/` has what they
are built from.
"""

"""The fast way to move water in single precision. No other part of `dynamics` knows of water.

`levels.fastest_levels` is the one way in. The integrator meets what it returns as a `Levels`, and
that object's `steps.WaterSteps` as `FusedSteps`. `kernels.py` has their compiled code.
"""

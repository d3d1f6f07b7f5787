"""Refusals of inputs that would give a wrong result or none, and notes on those that may.

`catalogue.py` lists the checks, and says how to add one.
"""

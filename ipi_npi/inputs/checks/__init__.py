"""Refusals of inputs that i-PI would accept, but that would give a wrong result or none."""

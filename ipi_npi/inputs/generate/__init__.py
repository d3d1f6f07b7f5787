"""Writes inputs: from a template, or from a user's equilibrium input."""

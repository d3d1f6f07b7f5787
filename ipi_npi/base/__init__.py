"""Errors, units, limits and the small tools that every layer uses."""

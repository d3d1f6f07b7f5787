"""Errors, units, limits, the declaration of tags, and the small tools that every layer uses."""

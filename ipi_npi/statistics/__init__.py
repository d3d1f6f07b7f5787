"""Means and their errors. Nothing here knows of runs."""

"""The files that shape a run, and whether they have changed since it began."""

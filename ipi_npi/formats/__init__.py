"""Structure files and trajectories.

A reader for each format reports what a file states, as a `Snapshot`. `reading` chooses the reader
and settles units and cells, and `species` decides elements and masses.
"""

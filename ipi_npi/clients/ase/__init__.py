"""The client that serves any ASE calculator."""

"""The client that serves a LAMMPS deck, and what reads and checks the deck."""

"""Turns an equilibrium input into a branching one, by editing its text."""

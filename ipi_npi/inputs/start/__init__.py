"""The positions and momenta that a trunk or a branch starts from."""

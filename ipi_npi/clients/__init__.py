"""The programs that serve forces over i-PI's socket.

`recognition` tells from a <client> command which kind of client it starts, and the classes of
`kinds`, `lammps.client` and `ase.client` answer what the checks need to know about each.
"""

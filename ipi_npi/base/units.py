"""Each constant is one named unit in atomic units: multiply to go in, divide to come out.

The values are i-PI's own, so that a number read from the input is reported back unchanged.
"""

KELVIN = 3.1668152e-06  # as an energy, so k_B is 1
ANGSTROM = 1.8897261
SECOND = 4.1341373e16
FEMTOSECOND = 1e-15 * SECOND
PICOSECOND = 1e-12 * SECOND
METRE = 1e10 * ANGSTROM
DALTON = 1822.8885
INVERSE_CM = 4.5563353e-06  # as an energy, which is also an angular frequency
ELECTRONVOLT = 0.036749326
DEBYE = 0.3934303
ASE_MOMENTUM = (DALTON * ELECTRONVOLT) ** 0.5  # ASE's unit of momentum
JOULE = 1 / 4.3597447222e-18
WATT = JOULE / SECOND
# The thermochemical calorie, as in LAMMPS, from k_B in kcal/(mol K). i-PI's "cal/mol" is the
# steam-table calorie, which is 0.07% larger.
KCAL_PER_MOL = KELVIN / 0.0019872067

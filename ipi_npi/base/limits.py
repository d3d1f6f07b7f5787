"""Sizes past which an input is refused. Each lies well above real use."""

BRANCHES = 100_000
BEADS = 4096
BINS = 10_000
BATHS = 256
CLIENTS = 1024
NOISE_TAPS = 2**20
STEPS = 10**12
ROWS = 1_000_000
ATOM_BEADS = 50_000_000
FILE_BYTES = 256 * 2**20
XML_DEPTH = 32
XML_ELEMENTS = 100_000
NAME_LENGTH = 100

# What each limit counts, for the table in docs/xml.md.
MEANINGS = {
    "branches": BRANCHES,
    "beads": BEADS,
    "atoms times beads": ATOM_BEADS,
    "bins": BINS,
    "baths": BATHS,
    "clients of a socket": CLIENTS,
    "time steps of a branch": STEPS,
    "rows of a branch": ROWS,
    "time steps that a quantum bath remembers": NOISE_TAPS,
    "bytes of an input or structure file": FILE_BYTES,
    "nested tags": XML_DEPTH,
    "tags": XML_ELEMENTS,
    "characters of a name": NAME_LENGTH,
}

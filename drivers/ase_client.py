"""Any ASE calculator as a client: <client>python ase_client.py structure.xyz {address}</client>

Several of these run at once in one folder. For a calculator that writes files, use `i-pi-npi ase`,
which gives each a folder of its own.
"""

import sys

from ase.calculators.emt import EMT
from ase.calculators.socketio import SocketClient
from ase.io import read

if __name__ == "__main__":
    atoms = read(sys.argv[1])
    atoms.calc = EMT()  # put yours here
    # Without the stress, ASE sends a virial of zero, and pressures and barostats are wrong.
    has_stress = "stress" in atoms.calc.implemented_properties
    if not has_stress:
        print("The calculator has no stress: use no barostat, and ignore the pressures.")
    SocketClient(unixsocket=sys.argv[2]).run(atoms, use_stress=has_stress)

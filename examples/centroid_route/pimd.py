"""The path-integral runs, which give the centroids' forces and the quantum energy."""

from pathlib import Path

import ipi_npi
from examples.centroid_route.liquid import State, cube_of_molecules
from examples.centroid_route.pairs import Floats, read_frames

TEMPLATE = Path(__file__).with_name("pimd.xml.template")
MOLECULES_ALONG_AN_EDGE = 5
MOLECULES = MOLECULES_ALONG_AN_EDGE**3
_ENERGY_INTERVAL_FS = 80
_ROW_INTERVAL_FS = 2000


def run_pimd(
    folder: Path,
    state: State,
    *,
    temperature_K: float,
    beads: int,
    timestep_fs: float,
    duration_ps: float,
    frame_interval_fs: float,
) -> Path:
    """Run or resume PIMD at the state's density, and return the folder with i-PI's files."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "start.xyz").write_text(_start(state))
    text = TEMPLATE.read_text().format(
        temperature_K=temperature_K,
        beads=beads,
        timestep_fs=timestep_fs,
        duration_ps=duration_ps,
        energy_stride=round(_ENERGY_INTERVAL_FS / timestep_fs),
        frame_stride=round(frame_interval_fs / timestep_fs),
        sample_stride=round(_ROW_INTERVAL_FS / timestep_fs),
        # The errors are propagated as independent, so no two runs may share their noise.
        seed=1000 * round(100 * temperature_K) + beads,
    )
    (folder / "input.xml").write_text(text)
    ipi_npi.run(folder / "input.xml", folder / "run", workers=1)
    return folder / "run/branches/0000"


def read_centroids(branch: Path, state: State) -> tuple[Floats, Floats, float]:
    """Return a run's centroids, the forces on them, and the edge of its cell."""
    centroids = read_frames(branch / "pimd.positions.xyz")
    forces = read_frames(branch / "pimd.forces.xyz")
    edge = cube_of_molecules(state, MOLECULES_ALONG_AN_EDGE).cell[0, 0]
    return centroids, forces, edge


def _start(state: State) -> str:
    """Return the starting structure as an xyz file, with the label that <ffhydrogen> asks for."""
    atoms = cube_of_molecules(state, MOLECULES_ALONG_AN_EDGE)
    edge = f"{atoms.cell[0, 0]:.6f}"
    lines = [
        str(len(atoms)),
        f"# CELL(abcABC): {edge} {edge} {edge} 90 90 90 positions{{angstrom}} cell{{angstrom}}",
    ]
    for x, y, z in atoms.positions:
        lines.append(f"H2 {x:.6f} {y:.6f} {z:.6f}")
    return "\n".join(lines) + "\n"

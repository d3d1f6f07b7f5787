"""The tags of <motion mode='dnemd'>."""

from ipi.inputs.forces import InputForces
from ipi.inputs.thermostats import InputThermo

from ipi_npi.plugin.protocol import BranchPoints, Profile, Protocol
from ipi_npi.plugin.record import Record, child, choice, value
from ipi_npi.plugin.response_tags import InputCorrelation, InputDrive, InputKick, InputObservable


class InputProfile(Record):
    default_help = "How the cell is cut up for profiles and currents."
    factory = Profile
    attribs = {"axis": choice(["auto", "x", "y", "z"], "auto takes the axis of the slabs, or else the longest one.")}
    fields = {
        "bins": value(int, "Bins along the axis. 0 gives about six atoms a bin, from 4 to 120 bins.", 0),
        "paths": value(int, "Parallel paths from hot to cold. 0 counts them in the starting structure.", 0),
        "area": value(float, "Cross-section in square angstrom, for flux and conductivity. 0 takes the cell's.", 0.0),
    }


class InputBranchPoints(Record):
    default_help = (
        "Takes the branch points from an earlier equilibrium run of the same system. If there are fewer than "
        "<branches>, the trunk goes on from the last."
    )
    factory = BranchPoints
    attribs = {"mode": choice(["checkpoint", "trajectory"], "i-PI checkpoints, or i-PI trajectories in xyz or pdb.")}
    fields = {
        "files": value(
            str, "A pattern such as eq.pos_*.xyz: one checkpoint for each point, or one trajectory for each bead."
        ),
        "momenta": value(str, "A pattern for the momentum trajectories. Without it, thermal momenta are drawn.", ""),
        "skip": value(int, "Checkpoints or frames to leave out at the start.", 0),
        "stride": value(int, "Checkpoints or frames from one branch point to the next.", 1),
    }


class InputDNEMD(Record):
    default_help = "The branches: where they leave the trunk, what perturbs them, and what they measure."
    factory = Protocol
    attribs = {
        "integrator": choice(
            ["auto", "ipi"], "auto takes the tuned integrator where the input allows it. ipi always takes i-PI's."
        )
    }
    fields = {
        "equilibration": value(float, "Trunk time before the first branch point.", 0.0, "time"),
        "spacing": value(
            float, "Trunk time between branch points. Needed if the trunk makes more than one.", 0.0, "time"
        ),
        "branches": value(int, "The number of branches. Raising it extends a finished run."),
        "duration": value(float, "The length of a branch. Raising it extends a finished run.", dimension="time"),
        "discard": value(float, "The start of each branch that steady-state averages leave out.", 0.0, "time"),
        "sample_stride": value(int, "Time steps between samples.", 10),
        "row_stride": value(
            int,
            "Time steps between stored rows, which is the resolution of time courses. A row holds the mean of "
            "its samples. 0 gives at most 1000 rows.",
            0,
        ),
        "checkpoint_seconds": value(float, "Wall-clock time between checkpoints.", 60.0),
        "quench": value(
            float, "A new ensemble temperature for the branches. Springs and thermostat follow.", 0.0, "temperature"
        ),
        "twins": value(
            bool,
            "Whether each branch has an unperturbed twin with the same noise, and baths at the trunk's temperature.",
            False,
        ),
        "allow_not_established": value(
            bool, "Whether a branch may have a thermostat that is not known to map onto a Lindblad equation.", False
        ),
    }
    dynamic = {
        "thermostat": child(InputThermo, "Replaces the trunk's thermostat in a branch. Any i-PI mode, or regions."),
        "profile": child(InputProfile),
        "branch_points": child(InputBranchPoints),
        "switch_on": child(InputForces, "<force> components, as in <forces>, that act in the branches alone."),
        "kick": child(InputKick),
        "drive": child(InputDrive),
        "observable": child(InputObservable),
        "correlation": child(InputCorrelation),
    }
    repeated = {"kick": "kicks", "drive": "drives", "observable": "observables", "correlation": "correlations"}

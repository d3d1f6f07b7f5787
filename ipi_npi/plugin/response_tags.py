"""The tags that push a branch, and those that measure its response."""

from ipi_npi.dynamics.perturbations import Drive, Kick
from ipi_npi.measurements.probes import KINDS, Correlation, Observable
from ipi_npi.plugin.bath_tags import InputSlab
from ipi_npi.plugin.record import Record, array, attribute, child, choice, value

_CHOICE_OF_ATOMS = {
    "atoms": array(int, "Only these atoms, by index from 0."),
    "species": array(str, "Only atoms with these labels."),
}
_CHARGES = array(
    float,
    "In e, for every atom or for one molecule that repeats. [-0.819154, 0.409577, 0.409577] is exact for q-TIP4P/F "
    "in a uniform field.",
)


class InputKick(Record):
    default_help = "Adds a momentum to every bead of the chosen atoms at time zero."
    factory = Kick
    fields = {
        "momentum": array(float, "The momentum, as [x, y, z].", dimension="momentum"),
        "velocity": array(float, "Or the velocity, as [x, y, z].", dimension="velocity"),
        **_CHOICE_OF_ATOMS,
    }


class InputDrive(Record):
    default_help = "A uniform force or electric field on the chosen atoms."
    factory = Drive
    attribs = {
        "shape": choice(
            ["constant", "oscillating", "pulse"],
            "oscillating multiplies by cos(frequency (t - start) + phase). pulse multiplies by "
            "exp(-(t - centre)^2 / 2 width^2) cos(frequency (t - centre) + phase).",
        )
    }
    fields = {
        "force": array(float, "The force on each atom, as [x, y, z].", dimension="force"),
        "field": array(float, "Or the electric field, as [x, y, z], with <charges>.", dimension="electric-field"),
        "charges": _CHARGES,
        **_CHOICE_OF_ATOMS,
        "start": value(float, "When the drive is switched on.", 0.0, "time"),
        "stop": value(float, "When it is switched off. 0 leaves it on.", 0.0, "time"),
        "frequency": value(float, "The angular frequency.", 0.0, "frequency"),
        "phase": value(float, "In radians.", 0.0),
        "centre": value(float, "The time of a pulse's peak.", 0.0, "time"),
        "width": value(float, "A pulse's standard deviation in time.", 0.0, "time"),
    }


class InputObservable(Record):
    default_help = "A quantity that is evaluated on each bead, and averaged over beads and branches."
    factory = Observable
    attribs = {
        "name": attribute(str, "Its name in the results, where its unit is appended."),
        "kind": choice(
            list(KINDS),
            "position, velocity, oh_length, gyration (a ring's radius) and kinetic_cv (the centroid-virial kinetic "
            "energy) are means over the chosen atoms. dipole is their sum. property is any of i-PI's, and python a "
            "function of yours.",
        ),
        "axis": choice(["z", "x", "y"], "The component of a position or a velocity."),
        "each": attribute(bool, "Whether correlations take each atom with itself, and then the mean.", False),
        "unit": attribute(str, "The unit that a python function returns, as a label.", ""),
    }
    fields = {
        **_CHOICE_OF_ATOMS,
        "power": value(int, "The moment of a position: (position - origin)^power.", 1),
        "origin": value(float, "Where a position is counted from.", 0.0, "length"),
        "charges": _CHARGES,
        "property": value(str, "An i-PI property as in <properties>, such as potential{electronvolt}.", ""),
        "file": value(str, "The Python file that defines the function.", ""),
        "function": value(str, "A function that takes one bead as ASE Atoms, and returns a number or an array.", ""),
    }
    dynamic = {"slab": child(InputSlab, "Only the atoms whose centroids are in this slab at the time.")}


class InputCorrelation(Record):
    default_help = "The branch average of A(0) B(t). Vectors are multiplied component by component, and summed."
    factory = Correlation
    attribs = {
        "name": attribute(str, "Its name in the results."),
        "first": attribute(str, "The name of observable A."),
        "second": attribute(str, "The name of observable B."),
    }

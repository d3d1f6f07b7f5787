"""The tags of our force fields, and <client>."""

from ipi_npi.forces import qtip4pf
from ipi_npi.forces.chain import ChainSettings
from ipi_npi.forces.tube import TubeSettings
from ipi_npi.forces.water.model import WaterSettings
from ipi_npi.plugin.record import Record, TextValue, array, attribute, child, choice, value
from ipi_npi.plugin.supervision import ClientSettings

_NAME = attribute(str, "The name by which a <force> refers to this force field.")


class InputTube(Record):
    default_help = "A harmonic tube, k (x^2 + y^2) / 2, around the middle of the cell's cross-section."
    factory = TubeSettings
    attribs = {"name": _NAME, "axis": choice(["z", "x", "y"], "The tube's axis.")}
    fields = {
        "stiffness": value(float, "k. 10 kcal/mol/angstrom^2 is 0.43364 in units='ev/ang^2'.", dimension="hessian"),
        "species": array(str, "The labels of the atoms that the tube holds.", ["O"]),
    }


class InputChain(Record):
    default_help = (
        "Chains along z. Each Cartesian component d of a bond's stretch has the energy "
        "m omega^2 d^2 / 2 + cubic d^3 / 3 + quartic d^4 / 4, where m is the first atom's mass."
    )
    factory = ChainSettings
    attribs = {
        "name": _NAME,
        "ends": choice(
            ["walls", "periodic"],
            "walls ties each end to a fixed point, so that atom i of a chain rests on the z axis at (i + 1/2) "
            "spacings. periodic joins the ends.",
        ),
    }
    fields = {
        "frequency": value(float, "omega.", dimension="frequency"),
        "cubic": value(float, "The FPU-alpha coefficient, in atomic units.", 0.0),
        "quartic": value(float, "The FPU-beta coefficient, in atomic units.", 0.0),
        "spacing": value(float, "The distance between neighbours at rest.", dimension="length"),
        "length": value(int, "Atoms per chain; more atoms make copies that do not interact. 0 makes one chain.", 0),
    }


class InputWater(Record):
    default_help = "Compiled q-TIP4P/F water with long-range electrostatics. Atoms are in O, H, H order."
    factory = WaterSettings
    attribs = {
        "name": _NAME,
        "bond": choice(qtip4pf.BONDS, "The full Morse O-H bond, or its fourth-order expansion in the original model."),
        "terms": choice(["all", "intramolecular", "intermolecular"], "The part of the model, for contraction."),
    }
    fields = {
        "far_beads": value(
            int,
            "The beads of the contracted ring on which the smooth, far electrostatics are taken. 0 takes 3 for a "
            "single file of 200 molecules or more, and all otherwise. Give nbeads where the beads are not a ring, "
            "as in NEB.",
            0,
        )
    }


class InputClient(TextValue):
    default_help = (
        "A command that starts a force client, for the trunk and for each branch. It runs without a shell, in "
        "the input's folder. {address}, {port} and {dir}, the trunk's or branch's folder, are filled in."
    )
    attribs = {
        "count": attribute(int, "How many copies to start.", 1),
        "timeout": attribute(float, "Seconds to wait for a connection or an answer.", ClientSettings.timeout),
        "retries": attribute(int, "How often a trunk or branch starts again after a fault.", ClientSettings.retries),
    }

    def __init__(self, help: str | None = None) -> None:
        super().__init__(help=help, dtype=str)

    def store(self, client: ClientSettings) -> None:
        super().store(client.command)
        for name in self.attribs:
            getattr(self, name).store(getattr(client, name))

    def fetch(self) -> ClientSettings:
        return ClientSettings(super().fetch(), **{name: getattr(self, name).fetch() for name in self.attribs})


FORCE_FIELDS = {"fftube": child(InputTube), "ffchain": child(InputChain), "ffwater": child(InputWater)}
CLIENT = child(InputClient)

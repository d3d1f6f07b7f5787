"""What a D-NEMD run does with each tag, attribute and mode of i-PI. `options.py` applies it.

In a row's options, `tau` is a tag inside the owner, `@name` an attribute, `@mode=nvt` one of an
attribute's choices, and `=ase` one of the choices for the owner's text. The owner `*` stands for
any tag.
"""

from dataclasses import dataclass
from enum import Enum


class Verdict(Enum):
    """What a run does with an option. The values are the headings of docs/options.md."""

    HONOURED = "honoured"
    INERT = "no effect on results"
    NOTED = "runs, with a note"
    REFUSED = "refused"


@dataclass(frozen=True)
class Row:
    """One verdict, for each of some options in each of some tags.

    A noted or refused tag stands for all that it holds, and passes in silence if that is at its
    default.

    Attributes:
        verdict: What a run does with the options.
        owners: The tags that hold the options, with blanks between them.
        options: The options, with blanks between them.
        reason: Why, in the words of the note or the refusal.
        modes: The modes of the owner in which the options are honoured after all.
        neutral: A value that is as good as the default.
    """

    verdict: Verdict
    owners: str
    options: str
    reason: str = ""
    modes: str = ""
    neutral: float | None = None


HONOURED = Verdict.HONOURED
INERT = Verdict.INERT
NOTED = Verdict.NOTED
REFUSED = Verdict.REFUSED

_FIELDS = "ffsocket ffdirect fflj ffdebye ffyaff ffsgdml ffcommittee ffrotations"
_STARTS = "positions velocities momenta masses labels"
_MODE_IGNORES = "this mode of thermostat does not use it"
_GLES = "gle nm_gle nm_gle_g"

TABLE = (
    Row(HONOURED, "*", "@units @shape @mode=manual @mode=file"),
    # The simulation
    Row(
        HONOURED,
        "simulation",
        f"system prng output total_time {_FIELDS} @floatformat @sockets_prefix",
    ),
    Row(INERT, "simulation", "@threading @safe_stride @mode=md @mode=static"),
    Row(
        INERT,
        "simulation",
        "@verbosity=quiet @verbosity=low @verbosity=medium @verbosity=high @verbosity=debug",
    ),
    Row(INERT, "simulation", "step", "the trunk and each branch count from 0"),
    Row(NOTED, "simulation", "total_steps", "the times in <dnemd> set the length of the run"),
    Row(
        REFUSED,
        "simulation",
        "system_template",
        "unless it makes one <system>, which then takes its place",
    ),
    Row(
        REFUSED,
        "simulation",
        "smotion",
        "replica exchange and other <smotion> moves would disturb the dynamics",
    ),
    Row(HONOURED, "prng", "seed"),
    Row(INERT, "prng", "state", "the seed takes its place, so that branches differ"),
    Row(REFUSED, "prng", "@n_threads", "with more than one, i-PI leaves noise arrays unfilled"),
    # Outputs
    Row(HONOURED, "output", "properties trajectory checkpoint @prefix"),
    Row(HONOURED, "properties trajectory checkpoint", "@filename @stride"),
    Row(INERT, "properties trajectory", "@flush", "files are flushed twice a second"),
    Row(HONOURED, "properties", "@verbosity=low @verbosity=high"),
    Row(
        HONOURED,
        "trajectory",
        "@format=xyz @format=pdb @format=ase @format=bin @cell_units @bead @extra_type",
    ),
    Row(HONOURED, "checkpoint", "@overwrite"),
    # The system and its start
    Row(HONOURED, "system", "initialize forces ensemble motion beads normal_modes cell @prefix"),
    Row(HONOURED, "beads", "q p m names @natoms @nbeads"),
    Row(HONOURED, "initialize", f"file cell {_STARTS} @nbeads"),
    Row(HONOURED, f"file {_STARTS}", "@mode=xyz @mode=pdb @mode=ase @mode=chk @bead"),
    Row(HONOURED, _STARTS, "@index"),
    Row(HONOURED, "velocities momenta", "@mode=thermal"),
    Row(HONOURED, "file", "@cell_units"),
    Row(HONOURED, "cell", "@mode=pdb @mode=chk @mode=abc @mode=abcABC"),
    Row(REFUSED, "initialize", "gle", "i-PI cannot apply it; give the <thermostat> an <s>"),
    Row(HONOURED, "ensemble", "temperature bias bias_weights"),
    Row(INERT, "ensemble", "eens", "it shifts the conserved energy by a constant"),
    Row(INERT, "ensemble", "time", "it starts the trunk's clock; a branch's starts at 0"),
    Row(HONOURED, "ensemble", "pressure stress", "in a trunk with a barostat"),
    Row(
        REFUSED,
        "ensemble",
        "hamiltonian_weights",
        "i-PI reads it and leaves the forces as they are; give each <force> a weight instead",
        neutral=1.0,
    ),
    # Rings
    Row(
        HONOURED,
        "normal_modes",
        "frequencies nmts @propagator=exact @propagator=cayley @propagator=bab",
    ),
    Row(INERT, "normal_modes", "@transform=fft @transform=matrix @fft_threads @fft_float32"),
    Row(
        HONOURED,
        "frequencies",
        "@style=rpmd @style=pa-cmd @style=wmax-cmd @style=manual @style=eco",
    ),
    Row(REFUSED, "normal_modes", "open_paths", "the estimators assume closed rings"),
    Row(
        REFUSED,
        "normal_modes",
        "bosons",
        "exchange joins the rings of different atoms, so regions and bead estimators do not apply",
    ),
    # Motion
    Row(HONOURED, "motion", "dynamics fixcom fixatoms fixatoms_dof @mode=dnemd"),
    Row(
        HONOURED,
        "motion",
        "motion @mode=multi",
        "with one mode='dnemd' inside, and otherwise dummy or atomswap",
    ),
    Row(
        HONOURED,
        "motion",
        "atomswap @mode=atomswap",
        "beside mode='dnemd' in a multi; it acts in the trunk alone",
    ),
    Row(HONOURED, "atomswap", "names nxc @mode=dummy"),
    Row(INERT, "atomswap", "ealc", "it shifts the conserved energy by a constant"),
    Row(
        REFUSED,
        "motion",
        "@mode=dynamics @mode=driven_dynamics @mode=constrained_dynamics @mode=minimize "
        "@mode=neb @mode=string @mode=replay @mode=vibrations @mode=normalmodes @mode=scp "
        "@mode=t_ramp @mode=p_ramp @mode=alchemy @mode=planetary @mode=instanton @mode=al-kmc "
        "@mode=dummy",
        "<motion mode='dnemd'> and <dnemd> need each other, and no other motion has a clear "
        "meaning in a branch",
    ),
    Row(
        REFUSED,
        "motion",
        "driven_dynamics constrained_dynamics optimizer neb_optimizer string_optimizer file "
        "vibrations normalmodes scp t_ramp p_ramp alchemy planetary instanton al6xxx_kmc",
        "it belongs to another mode of <motion>, and would be ignored",
    ),
    Row(
        HONOURED,
        "dynamics",
        "timestep nmts thermostat @mode=nve @mode=nvt @splitting=obabo @splitting=baoab",
    ),
    Row(
        HONOURED,
        "dynamics",
        "barostat @mode=npt @mode=nst",
        "in the trunk; a branch keeps its branch point's cell",
    ),
    Row(
        HONOURED,
        "barostat",
        "@mode=dummy @mode=isotropic @mode=flexible @mode=anisotropic @mode=stochastic-rescaling",
    ),
    Row(HONOURED, "barostat", "thermostat tau compressibility p h0 hfix vol_constraint"),
    Row(INERT, "barostat", "ebaro", "it shifts the conserved energy by a constant"),
    Row(REFUSED, "barostat", "@mode=sc-isotropic", "the estimators lack the Suzuki-Chin terms"),
    Row(REFUSED, "dynamics", "@mode=sc @mode=scnpt", "the estimators lack the Suzuki-Chin terms"),
    Row(REFUSED, "dynamics", "@mode=nvt-cc", "it holds the centroids still"),
    # Thermostats
    Row(
        HONOURED,
        "thermostat",
        "@mode= @mode=langevin @mode=svr @mode=pile_l @mode=pile_g @mode=gle @mode=nm_gle "
        "@mode=nm_gle_g @mode=cl @mode=ffl @mode=multi @mode=regions",
    ),
    Row(INERT, "thermostat", "ethermo", "it shifts the conserved energy by a constant"),
    Row(
        NOTED,
        "thermostat",
        "tau",
        _MODE_IGNORES,
        modes="langevin svr pile_l pile_g nm_gle_g cl ffl",
    ),
    Row(NOTED, "thermostat", "pile_lambda pile_centroid_t", _MODE_IGNORES, modes="pile_l pile_g"),
    Row(NOTED, "thermostat", "A C s", _MODE_IGNORES, modes=_GLES),
    Row(NOTED, "thermostat", "intau idtau apat", _MODE_IGNORES, modes="cl"),
    Row(NOTED, "thermostat", "flip", _MODE_IGNORES, modes="ffl"),
    Row(
        REFUSED,
        "thermostat",
        "thermostat",
        "only mode='multi' uses the thermostats inside it",
        modes="multi",
    ),
    # Forces
    Row(HONOURED, "forces bias switch_on", "force"),
    Row(
        HONOURED,
        "force",
        "mts_weights interpolate_extras @forcefield @name @nbeads @weight @fd_epsilon",
    ),
    Row(REFUSED, "simulation", "ffmpi", "each branch is a process of its own, outside any MPI job"),
    Row(
        REFUSED,
        "simulation ffcommittee",
        "ffplumed",
        "PLUMED's state cannot be carried from the trunk to a branch",
    ),
    Row(REFUSED, "simulation", "ffdmd", "its clock cannot be carried from the trunk to a branch"),
    Row(REFUSED, "simulation", "ffcavphsocket", "its socket cannot be given to each branch"),
    Row(REFUSED, "ffrotations", "ffsocket", "its socket cannot be given to each branch"),
    Row(HONOURED, _FIELDS, "offset @name"),
    Row(INERT, _FIELDS, "latency @threaded"),
    Row(HONOURED, "ffsocket ffdirect fflj", "parameters"),
    Row(
        NOTED,
        "ffdebye ffyaff ffsgdml ffcommittee ffrotations",
        "parameters",
        "this force field does not read it",
    ),
    Row(HONOURED, "ffsocket ffdirect ffyaff ffsgdml", "@pbc"),
    Row(
        NOTED,
        "ffdebye ffcommittee ffrotations",
        "@pbc",
        "this force field does not wrap the positions",
    ),
    Row(REFUSED, "fflj", "@pbc", "i-PI's Lennard-Jones forces are not periodic"),
    Row(
        HONOURED,
        "ffsocket",
        "activelist address port timeout batch_size @mode=unix @mode=inet @mode=shm",
    ),
    Row(INERT, "ffsocket", "slots exit_on_disconnect max_workers consolidate_messages"),
    Row(INERT, "ffsocket", "@matching=auto @matching=any @matching=lock"),
    Row(
        REFUSED,
        _FIELDS.removeprefix("ffsocket "),
        "activelist",
        "i-PI applies it to sockets alone, so this force field would act on every atom",
    ),
    Row(HONOURED, "ffdirect", "pes pes_path batch_size"),
    Row(
        HONOURED,
        "pes",
        "=custom =ase =mace =metatomic =pet =psiflow =rascal =so3lr =xtb =elphmod =harmonic "
        "=MorseHarmonic =DW =DW_bath =double_double_well =Spherical_LJ =spline =bath =gas "
        "=dummy",
    ),
    Row(
        NOTED, "pes", "=DW_friction", "its friction serves instantons, and does not act in dynamics"
    ),
    Row(
        NOTED,
        "pes",
        "=driverdipole",
        "its dipoles drive nothing, and its counter starts anew in each branch",
    ),
    Row(HONOURED, "ffdebye", "hessian x_reference v_reference"),
    Row(
        HONOURED,
        "ffyaff",
        "yaffpara yaffsys yafflog rcut alpha_scale gcut_scale skin smooth_ei reci_ei",
    ),
    Row(HONOURED, "ffsgdml", "sGDML_model"),
    Row(HONOURED, "ffcommittee", "ffsocket ffdirect fflj ffdebye ffyaff ffsgdml"),
    Row(HONOURED, "ffcommittee", "alpha baseline_name baseline_uncertainty parse_json"),
    Row(
        REFUSED,
        "ffcommittee",
        "weights",
        "i-PI reads it and takes the plain mean of the members",
        neutral=1.0,
    ),
    Row(
        NOTED,
        "ffcommittee",
        "active_thresh active_output",
        "its file starts anew whenever a task resumes",
    ),
    Row(HONOURED, "ffrotations", "ffdirect grid_order grid_mode inversion prng"),
    Row(HONOURED, "grid_mode", "=legendre =lebedev"),
    Row(
        NOTED,
        "ffrotations",
        "random",
        "the rotations have a random stream of their own, which neither the run's seed nor its "
        "checkpoints hold",
    ),
)

"""The edits that make an equilibrium run a trunk. Each yields what it did, for the user."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.generate.convert.request import Request
from ipi_npi.inputs.provenance.resolve import set_beads
from ipi_npi.inputs.xml.document import Document
from ipi_npi.inputs.xml.editor import Editor


def system_of(editor: Editor) -> ET.Element:
    systems = list(editor.root.iter("system"))
    if not systems:
        raise editor.error(editor.root, "<simulation> has no <system>")
    if len(systems) > 1:
        raise editor.error(systems[1], f"a D-NEMD run has one <system>, not {len(systems)}")
    return systems[0]


def _mode(motion: ET.Element) -> str:
    return motion.get("mode", "dummy").strip()


def motion_of(editor: Editor) -> ET.Element:
    """The one that holds the dynamics."""
    system = system_of(editor)
    motions = list(system.iter("motion"))
    if not motions:
        raise editor.error(system, "<system> has no <motion mode='dynamics'> to branch from")
    moving = [motion for motion in motions if _mode(motion) in ("dynamics", "dnemd")]
    if len(moving) > 1:
        raise editor.error(
            moving[1], "a second <motion mode='dynamics'>: a branch can follow only one"
        )
    if not moving:
        other = next((motion for motion in motions if _mode(motion) != "multi"), motions[0])
        raise editor.error(
            other, f"<motion mode='{_mode(other)}'> cannot branch; convert needs mode='dynamics'"
        )
    if moving[0].find("dynamics/timestep") is None:
        raise editor.error(moving[0], "<motion> needs a <dynamics> with a <timestep>")
    return moving[0]


def drop_total_steps(editor: Editor) -> Iterator[str]:
    for element in editor.root.findall("total_steps"):
        editor.remove(element)
        yield "<total_steps> is removed: the times in <dnemd> set the length of the run."


def free_the_centre_of_mass(editor: Editor, request: Request) -> Iterator[str]:
    if not request.has_baths:
        return
    motion = motion_of(editor)
    written = motion.find("fixcom")
    if written is None:
        editor.add_before(motion[0], "<fixcom>False</fixcom>")
    elif (written.text or "").strip().lower() == "true":
        editor.set_text(written, "False")
    else:
        return
    yield "<fixcom> is set to False: it would push the atoms outside the baths."


def give_a_temperature(editor: Editor) -> Iterator[str]:
    """Classical dynamics at constant energy needs none in i-PI, but the results are stated against one."""
    system = system_of(editor)
    thermal = system.find("initialize/*[@mode='thermal']")
    is_nve = motion_of(editor).findall("dynamics")[0].get("mode", "nve").strip() == "nve"
    if system.find("ensemble/temperature") is not None or thermal is None or not is_nve:
        return
    unit, value = thermal.get("units", "").strip(), (thermal.text or "").strip()
    if not (unit or "unit").isidentifier():
        return
    attribute = f" units='{unit}'" if unit else ""
    tag = f"<temperature{attribute}>{escape(value)}</temperature>"
    if (ensemble := system.find("ensemble")) is None:
        editor.add_before(system.findall("motion")[0], f"<ensemble>{tag}</ensemble>")
    else:
        editor.add_inside(ensemble, tag)
    yield f"<ensemble> had no temperature, and takes that of the thermal <{thermal.tag}>."


def start_from_the_file(editor: Editor, request: Request) -> Iterator[str]:
    """i-PI changes the number of beads only in <initialize>."""
    system = system_of(editor)
    beads = system.find("beads")
    if (
        request.beads is None
        or beads is None
        or beads.get("nbeads", "").strip() == str(request.beads)
    ):
        return
    if system.find("initialize") is not None or not beads.get("nbeads", "").strip().isdecimal():
        raise editor.error(
            beads, "--beads needs either <initialize> or <beads nbeads=...>, and not both"
        )
    file = f"<file mode='chk'>{escape(editor.path.resolve().name)}</file>"
    editor.add_before(
        system[0], f"<initialize nbeads='{int(beads.attrib['nbeads'])}'>\n  {file}\n</initialize>"
    )
    editor.commit()
    for element in [*system_of(editor).findall("beads"), *system_of(editor).findall("cell")]:
        editor.remove(element)
    yield f"<beads> and <cell> give way to an <initialize> that reads {editor.path.name}, so keep that file as it is."


def change_beads(editor: Editor, request: Request) -> Iterator[str]:
    system = system_of(editor)
    if request.beads is None or system.find("beads") is not None:
        return
    # The system may stand in a template.
    root = ET.Element("simulation")
    root.extend([*(item for item in editor.root if item.tag.startswith("ff")), system])
    before = {item: (item.get("nbeads"), item.text) for item in root.iter()}
    try:
        set_beads(Document(Path(), root), request.beads)
    except InputError as error:
        raise editor.error(system, str(error)) from error
    for item, (nbeads, text) in before.items():
        if item.get("nbeads") != nbeads:
            editor.set_attribute(item, "nbeads", item.attrib["nbeads"])
            yield f"<{item.tag}> has {request.beads} beads in place of {nbeads}."
        if item.text != text:
            editor.set_text(item, str(request.beads))


def add_branches(editor: Editor, block: str) -> None:
    motion = motion_of(editor)
    editor.set_attribute(motion, "mode", "dnemd")
    editor.add_after(motion.findall("dynamics")[0], block)
    editor.commit()

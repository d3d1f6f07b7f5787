"""Brings the one branching system out of a <system_template> or a <motion mode='multi'>."""

import xml.etree.ElementTree as ET

from ipi.utils.io.inputs.io_xml import read_array

from ipi_npi.inputs.xml.document import Document, attribute


def unwrap(document: Document) -> None:
    """Rewrite a document so that its <system>, and the <motion> in that, stand at the top."""
    root = document.root
    for template in root.findall("system_template"):
        _replace(root, template, _system_of_template(document, template))
    for system in root.findall("system"):
        for motion in system.findall("motion"):
            if attribute(motion, "mode") == "multi":
                _replace(system, motion, _branching_motion(document, motion))


def _replace(parent: ET.Element, old: ET.Element, new: ET.Element) -> None:
    position = list(parent).index(old)
    parent[position] = new


def _system_of_template(document: Document, template: ET.Element) -> ET.Element:
    """Return the template's <system>, with its labels replaced by the instance's values."""
    instances = template.findall("instance")
    systems = template.findall("template/system")
    count = len(instances) * len(systems)
    if count != 1:
        raise document.error(
            template,
            f"a D-NEMD run has one <system>, but <system_template> makes {count}; "
            "keep one <instance>",
        )
    try:
        labels = read_array(str, template.findtext("labels", ""))
        values = read_array(str, instances[0].text or "")
        # As in i-PI, a label goes before any that is the start of it.
        replacements = sorted(zip(labels, values, strict=True), reverse=True)
    except ValueError as error:
        message = "<labels> and <instance> must be lists of the same length"
        raise document.error(template, message) from error

    def filled(text: str) -> str:
        for label, value in replacements:
            text = text.replace(label, value)
        return text

    system = systems[0]
    for element in system.iter():
        element.text = filled(element.text or "")
        for name, text in element.items():
            element.set(name, filled(text))
    return system


def _branching_motion(document: Document, multi: ET.Element) -> ET.Element:
    """Return the branching motion, with the moves that go with it as its own <motion> tags."""
    for child in multi:
        if child.tag != "motion":
            message = (
                f"i-PI ignores <{child.tag}> here; put it into the <motion mode='dnemd'> inside"
            )
            raise document.error(child, message)
    branching = [motion for motion in multi if attribute(motion, "mode") == "dnemd"]
    if len(branching) != 1:
        message = f"<motion mode='multi'> must hold one <motion mode='dnemd'>, not {len(branching)}"
        raise document.error(multi, message)
    moves = [motion for motion in multi if attribute(motion, "mode") not in ("dnemd", "dummy")]
    branching[0].extend(moves)
    return branching[0]

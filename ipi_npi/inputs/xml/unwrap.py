"""Brings the one branching system out of a <system_template> or a <motion mode='multi'>."""

import functools
import xml.etree.ElementTree as ET

from ipi.utils.io.inputs.io_xml import read_array

from ipi_npi.inputs.xml.document import Document


def unwrap(document: Document) -> None:
    for template in document.root.findall("system_template"):
        _expand(document, template)
    for system in document.root.findall("system"):
        for motion in system.findall("motion"):
            if _mode(motion) == "multi":
                _replace(system, motion, _hoisted(document, motion))


def _mode(motion: ET.Element) -> str:
    return motion.get("mode", "").strip()


def _replace(parent: ET.Element, old: ET.Element, new: ET.Element) -> None:
    parent[list(parent).index(old)] = new


def _expand(document: Document, template: ET.Element) -> None:
    instances, systems = template.findall("instance"), template.findall("template/system")
    if len(instances) != 1 or len(systems) != 1:
        raise document.error(
            template,
            f"a D-NEMD run has one <system>, but <system_template> makes {len(instances) * len(systems)}; keep "
            "one <instance>",
        )
    try:
        labels, values = (
            read_array(str, text or "") for text in (template.findtext("labels"), instances[0].text)
        )
        # As in i-PI, a label goes before any that is the start of it.
        pairs = sorted(zip(labels, values, strict=True), reverse=True)
    except ValueError as error:
        raise document.error(
            template, "<labels> and <instance> must be lists of the same length"
        ) from error

    def filled(text: str) -> str:
        return functools.reduce(lambda done, pair: done.replace(*pair), pairs, text)

    for element in systems[0].iter():
        element.text = filled(element.text or "")
        element.attrib.update({name: filled(text) for name, text in element.attrib.items()})
    _replace(document.root, template, systems[0])


def _hoisted(document: Document, multi: ET.Element) -> ET.Element:
    """The branching motion, with the moves that go with it as its own <motion> tags."""
    for item in multi:
        if item.tag != "motion":
            raise document.error(
                item,
                f"i-PI ignores <{item.tag}> here; put it into the <motion mode='dnemd'> inside",
            )
    branching = [motion for motion in multi if _mode(motion) == "dnemd"]
    if len(branching) != 1:
        raise document.error(
            multi,
            f"<motion mode='multi'> must hold one <motion mode='dnemd'>, not {len(branching)}",
        )
    branching[0].extend([motion for motion in multi if _mode(motion) not in ("dnemd", "dummy")])
    return branching[0]

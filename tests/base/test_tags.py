"""One declaration gives a tag's parser, defaults and checks."""

from dataclasses import dataclass
from typing import Annotated, Literal

import pytest
from ipi.utils.io.inputs.io_xml import xml_parse_string

from ipi_npi.base import validate
from ipi_npi.base.arrays import Ints
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Child, Tag, Value, children_of, no_ints
from ipi_npi.base.units import ANGSTROM
from ipi_npi.plugin.tags import reader_of
from ipi_npi.rings.regions import Slab


@dataclass(kw_only=True)
class Pulse(Tag):
    """A made-up tag."""

    shape: Annotated[Literal["flat", "round"], Attribute("Its shape.")] = "flat"
    width: Annotated[float, Value("Its width.", "length", validate.positive)]
    atoms: Annotated[Ints, Value("Its atoms.")] = no_ints()
    slabs: Annotated[list[Slab], Child(tag="slab")]


def parsed(text):
    node = reader_of(Pulse)()
    _, element = xml_parse_string(text).fields[0]
    node.parse(element)
    return node.fetch()


def test_a_declared_tag_is_read_checked_and_written():
    pulse = parsed(
        "<p shape='round'><width units='angstrom'>2</width>"
        "<slab>[0, 0.5]</slab><slab axis='x'>[0, 1]</slab></p>"
    )
    assert pulse.shape == "round"
    assert pulse.width == pytest.approx(2 * ANGSTROM)
    assert len(pulse.atoms) == 0
    assert children_of(pulse) == [Slab("z", 0, 0.5), Slab("x", 0, 1)]

    node = reader_of(Pulse)()
    node.store(pulse)
    assert parsed(node.write("p")).slabs == [Slab("z", 0, 0.5), Slab("x", 0, 1)]
    with pytest.raises(InputError, match="<width> must be positive"):
        parsed("<p><width>-1</width></p>")

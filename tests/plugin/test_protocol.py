"""A field of Protocol is all that a new tag of <dnemd> needs."""

from dataclasses import dataclass
from typing import Annotated

from ipi.utils.io.inputs.io_xml import xml_parse_string

from ipi_npi.base.tags import Child, Tag, Value, children_of
from ipi_npi.dynamics.perturbations import Perturbation, Quench
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.tags import reader_of


@dataclass(kw_only=True)
class Squeeze(Tag, Perturbation):
    """A made-up perturbation."""

    strength: Annotated[float, Value("Its strength.")]


@dataclass(kw_only=True)
class Census(Tag):
    """The tag of a made-up measurement."""

    bins: Annotated[int, Value("Its bins.")]


@dataclass(kw_only=True)
class LargerProtocol(Protocol):
    squeezes: Annotated[list[Squeeze], Child(tag="squeeze")]
    census: Annotated[Census | None, Child()] = None


DNEMD = """<dnemd>
  <branches>1</branches>
  <duration>100</duration>
  <squeeze><strength>2</strength></squeeze>
  <squeeze><strength>3</strength></squeeze>
  <census><bins>7</bins></census>
  <quench>0.001</quench>
</dnemd>"""


def test_new_fields_are_found_as_perturbations_and_as_tags_for_measurements():
    node = reader_of(LargerProtocol)()
    _, element = xml_parse_string(DNEMD).fields[0]
    node.parse(element)
    protocol = node.fetch()
    assert protocol.perturbations == [Quench(0.001), Squeeze(strength=2), Squeeze(strength=3)]
    assert Census(bins=7) in children_of(protocol)

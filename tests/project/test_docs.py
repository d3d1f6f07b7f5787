"""The docs' links, the reference page and the templates."""

import re

import pytest

from ipi_npi.cli import reference as command_reference
from ipi_npi.inputs.generate.templates import TEMPLATES
from ipi_npi.plugin.reference import render
from validation.common import EXAMPLES, ROOT

# The end of a Markdown link within the project, such as ](page.md#anchor). Either part may lack.
LOCAL_LINK = re.compile(r"\]\((?!http)(?P<target>[^)#]*)#?(?P<anchor>[^)]*)\)")


@pytest.mark.parametrize("name", TEMPLATES)
def test_each_template_passes_check(name, call):
    assert name in call("init")[1]
    assert call("init", name, "made")[0] == 0
    code, text = call("check", "made/input.xml", "--beads", "1,64")
    assert code == 0
    # The speed of a LAMMPS deck is not known before it runs.
    assert text.count("`check --forces` measures it" if name == "nanotube" else "core-") == 2
    assert text.count("B on disk") == 2
    assert ("27 branches of 5000 ps, averaged after 2500 ps" in text) == (name == "paper")


def test_the_xml_reference_is_current():
    assert (ROOT / "docs/xml.md").read_text() == render() + "\n", "run `make reference`"


def test_the_command_line_reference_is_current():
    page = (ROOT / "docs/commands.md").read_text()
    assert page == command_reference.render() + "\n", "run `make reference`"
    assert "| `--until N%` | add branches until" in page


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text().lower(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), EXAMPLES / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in LOCAL_LINK.findall(page.read_text()):
            path = page.parent / (target or page.name)
            assert path.exists(), (page, target)
            if anchor:
                assert anchor in anchors_of(path), (page, anchor)

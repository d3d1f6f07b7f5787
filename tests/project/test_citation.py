"""CITATION.cff keeps up with the release and the README."""

from pathlib import Path

import yaml

from ipi_npi.base.version import VERSION

ROOT = Path(__file__).parents[2]


def test_the_citation_names_this_release_and_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    (paper,) = citation["references"]
    readme = " ".join((ROOT / "README.md").read_text().split())
    assert citation["version"] == VERSION
    assert paper["title"] in readme
    for author in paper["authors"]:
        assert f"{author['given-names']} {author['family-names']}" in readme

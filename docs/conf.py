"""The settings of the site, which `make docs` builds."""

import shutil
import sys
from pathlib import Path

from sphinx_gallery.sorting import ExplicitOrder

from ipi_npi import __version__

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS / "_ext"))

project = "ipi-npi"
author = "The ipi-npi developers"
copyright = author
release = __version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "plain_docstrings",
    "plain_markdown",
]

# Anchors and formulas are written as on GitHub, so that a page serves in both places.
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
# Dashes are typeset, but quotes stay straight, since many are those of Python's strings.
smartquotes_action = "D"
# Docstrings put code between single backticks.
default_role = "literal"

add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"ipi-npi {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]

# The gallery's scripts write their runs into the current folder, so copies of them are run.
_SCRIPTS = DOCS.parent / "build/gallery"
shutil.rmtree(_SCRIPTS, ignore_errors=True)
_SCRIPTS.mkdir(parents=True)
for _source in (DOCS.parent / "examples/gallery").iterdir():
    if _source.suffix in (".py", ".rst"):
        shutil.copy(_source, _SCRIPTS)

sphinx_gallery_conf = {
    "examples_dirs": str(_SCRIPTS),
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": ExplicitOrder(
        [
            "twins.py",
            "water_wire.py",
            "nanotube.py",
            "interface.py",
            "length_scan.py",
            "ase_calculator.py",
        ]
    ),
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "show_signature": False,
    "write_computation_times": False,
}

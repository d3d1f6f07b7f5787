"""Gives Sphinx what it needs of pages that are written to be read in the repository too."""

import re

from sphinx.application import Sphinx

_GALLERY_SCRIPT = re.compile(r"\]\(\.\./examples/gallery/(\w+)\.py\)")
_GALLERY_HEADER = "](../examples/gallery/README.rst)"
# An item of a list that begins with a link to a page, such as "- [Clusters](clusters.md) ...".
_LISTED_PAGE = re.compile(r"^- \[.*?\]\(([\w/-]+)\.(?:md|rst)\)", re.MULTILINE)


def link_to_the_gallery(text: str) -> str:
    """Make links to the gallery's scripts lead to the pages that show their output."""
    text = text.replace(_GALLERY_HEADER, "](gallery/index.rst)")
    return _GALLERY_SCRIPT.sub(r"](gallery/\1.rst)", text)


def with_sidebar(index: str) -> str:
    """Put the tables of contents, one for each heading of the front page, below its title."""
    opening, *sections = index.split("\n## ")
    tables = []
    for section in sections:
        caption = section.splitlines()[0]
        pages = _LISTED_PAGE.findall(section)
        lines = ["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""]
        tables.append("\n".join(lines))
    return "\n## ".join(["\n".join([opening, *tables]), *sections])


def _adapt(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = link_to_the_gallery(source[0])
    if page == app.config.root_doc:
        source[0] = with_sidebar(source[0])


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("source-read", _adapt)
    return {"parallel_read_safe": True}

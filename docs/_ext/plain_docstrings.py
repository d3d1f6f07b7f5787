"""Shows the indented examples and formulas of docstrings as they are typed.

reStructuredText would take them for quotations, and join their lines.
"""

from sphinx.application import Sphinx

_INDENT = " " * 4
_BEFORE_NAPOLEON = 400


def with_literal_blocks(lines: list[str]) -> list[str]:
    """Mark each indented block that follows a paragraph, or the heading "Example:"."""
    marked = []
    follows_a_paragraph = False
    previous = ""
    for line in lines:
        if line.startswith(_INDENT) and follows_a_paragraph and not previous:
            marked += ["::", ""]
        if line == "Example:":
            marked += [".. rubric:: Example", "", "::", ""]
        else:
            marked.append(line)
        if line:
            follows_a_paragraph = not line.startswith(_INDENT)
        previous = line
    return marked


def _adapt(app: Sphinx, kind: str, name: str, item: object, options: object, lines: list) -> None:
    lines[:] = with_literal_blocks(lines)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("autodoc-process-docstring", _adapt, priority=_BEFORE_NAPOLEON)
    return {"parallel_read_safe": True}

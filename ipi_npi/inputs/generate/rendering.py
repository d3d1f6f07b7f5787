"""Fills in the files of `xml_templates`."""

from typing import Any

import jinja2

from ipi_npi.base.resources import data_folder


def render(file_name: str, variables: dict[str, Any]) -> str:
    """Return the text of a file in `xml_templates`, with floats written to ten digits."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(data_folder("xml_templates")),
        undefined=jinja2.StrictUndefined,
        finalize=_without_rounding_noise,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(file_name).render(variables)


def _without_rounding_noise(value: object) -> object:
    return f"{value:.10g}" if isinstance(value, float) else value

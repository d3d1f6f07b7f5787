{# A <force> on one level of <nmts>, counted from the innermost. Its weights start with the outermost. #}
{% macro force(name, levels, level=0, nbeads=none) -%}
{% set levels_outside = levels | length - 1 - level %}
{% set weights = [0] * levels_outside + [1] + [0] * level %}
<force forcefield='{{ name }}'{% if nbeads %} nbeads='{{ nbeads }}'{% endif %}
{%- if levels | length > 1 %}><mts_weights>{{ weights }}</mts_weights></force>
{%- else %}/>{% endif %}
{%- endmacro %}

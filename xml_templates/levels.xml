{# A <force> on one level of <nmts>, counted from the innermost. #}
{% macro force(name, levels, level=0, nbeads=none) -%}
<force forcefield='{{ name }}'{% if nbeads %} nbeads='{{ nbeads }}'{% endif %}
{%- if levels | length > 1 %}><mts_weights>{{ [0] * (levels | length - 1 - level) + [1] + [0] * level }}</mts_weights></force>
{%- else %}/>{% endif %}
{%- endmacro %}

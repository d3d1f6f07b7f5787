{% extends "bulk-water.xml" %}
{% from "levels.xml" import force %}
{% block force_fields %}
{{ super() }}  <!-- 10 kcal/mol/angstrom^2 on the oxygens; a softer tube lets the file tear. -->
  <fftube name='tube' axis='z'>
    <stiffness units='ev/ang^2'>0.43364</stiffness>
    <species>[O]</species>
  </fftube>
{% endblock %}
{% block forces %}
{{ super() }}      {{ force("tube", levels, 1) }}
{% endblock %}
{% block trunk_tau %}1{% endblock %}
{% block measurements %}
{# About two molecules to a bin. With a multiple of 8 bins, the slabs' edges are edges of bins. #}
{% set bins_per_eighth = [molecules // 16, 1] | max %}
        <profile><bins>{{ [8 * bins_per_eighth, 120] | min }}</bins></profile>
{% endblock %}

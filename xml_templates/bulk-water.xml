{% extends "base.xml" %}
{% from "levels.xml" import force %}
{% set is_split = levels | length > 1 or contracted %}
{% set precision = " precision='single'" if scheme == "fast" and forces == "builtin" else "" %}
{% block force_fields %}
{% if forces != "builtin" %}
  <ffsocket name='water' mode='unix'>
    <address>water</address>
    <batch_size>{{ contracted or beads }}</batch_size>
    <client count='1'>i-pi-npi lammps --address {address}{% if is_split %} --terms intermolecular{% endif %}{{ client_options | default("") }}</client>
  </ffsocket>
{% else %}
  <ffwater name='water'{% if is_split %} terms='intermolecular'{% endif %}{{ precision }}/>
{% endif %}
{% if levels | length > 2 %}
  <ffwater name='close' terms='close'{{ precision }}/>
{% endif %}
{% if is_split %}
  <ffwater name='bonds' terms='intramolecular'{{ precision }}/>
{% endif %}
{% endblock %}
{% block forces %}
{% if is_split %}
      {{ force("bonds", levels) }}
{% endif %}
      {{ force("water", levels, levels | length - 1, contracted) }}
{% if levels | length > 2 %}
      <!-- It adds no energy, but moves the forces between neighbours from the outer step to a shorter one. -->
      <force forcefield='close'><mts_weights>[-1, 1, 0]</mts_weights></force>
{% endif %}
{% endblock %}
{% block normal_modes %}
    <normal_modes transform='matrix' propagator='{{ propagator }}'/>
{% endblock %}
{% block trunk_tau %}0.2{% endblock %}
{% block membership %} by='molecule'{% endblock %}
{% block hot_region %}<slab axis='z'>[-0.125, 0.125]</slab>{% endblock %}
{% block cold_region %}<slab axis='z'>[0.375, 0.625]</slab>{% endblock %}
{% block measurements %}
        <profile><bins>24</bins></profile>
{% endblock %}

{% extends "base.xml" %}
{% block force_fields %}
  <ffsocket name='carbon' mode='unix'>
    <address>carbon</address>
    <batch_size>{{ beads }}</batch_size>
    <client count='1'>i-pi-npi lammps --deck nanotube.lmp --address {address}</client>
  </ffsocket>
{% endblock %}
{% block forces %}
      <force forcefield='carbon'/>
{% endblock %}
{% block normal_modes %}
    <normal_modes transform='matrix'/>
{% endblock %}
{% block trunk_tau %}0.1{% endblock %}
{# Nothing holds the tube in its cell, so it would slide through slabs. #}
{% block hot_region %}<atoms>{{ hot_atoms }}</atoms>{% endblock %}
{% block cold_region %}<atoms>{{ cold_atoms }}</atoms>{% endblock %}
{% block measurements %}
        <profile axis='z'></profile>
{% endblock %}

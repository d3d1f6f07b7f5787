{% extends "base.xml" %}
{% block force_fields %}
  <ffhydrogen name='hydrogen'/>
{% endblock %}
{% block forces %}
      <force forcefield='hydrogen'/>
{% endblock %}
{% block normal_modes %}
    <normal_modes transform='matrix'/>
{% endblock %}
{% block hot_region %}<slab axis='z'>[-0.125, 0.125]</slab>{% endblock %}
{% block cold_region %}<slab axis='z'>[0.375, 0.625]</slab>{% endblock %}
{% block measurements %}
        <profile><bins>24</bins></profile>
        <observable name='kinetic' kind='kinetic_cv'/>
        <observable name='msd' kind='msd'/>
{% endblock %}

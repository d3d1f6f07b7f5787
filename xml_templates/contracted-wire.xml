{% extends "water-wire.xml" %}
{% block forces %}
      <!-- The stiff, cheap terms act on every bead, and the costly ones on a contracted ring. -->
{{ super() }}{% endblock %}

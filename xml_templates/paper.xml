{% extends "water-wire.xml" %}
{% block preface %}
<!-- The protocol of arXiv:2603.10839, which compares 1, 16, 32 and 64 beads. The tube, the cell, the baths' tau and
     PPPM's accuracy are our choices. Its single time step of 0.5 fs, which the plain scheme keeps, drifts at 32 beads
     and is not stable at 64. -->
{% endblock %}

{# The branches, for both init and convert. The variables are the options in inputs/generate/options.py. #}
      <dnemd>
        <equilibration units='picosecond'>{{ equilibration }}</equilibration>
        <spacing units='picosecond'>{{ spacing }}</spacing>
        <branches>{{ branches }}</branches>
        <duration units='picosecond'>{{ duration }}</duration>
        <discard units='picosecond'>{{ discard }}</discard>
        <sample_stride>{{ sample_stride | default(10) }}</sample_stride>
{% if allow_not_established is defined %}
        <allow_not_established>True</allow_not_established>
{% endif %}
{% macro own_parts(is_hot) %}
{% if memory_time %}
            <memory_time units='femtosecond'>{{ memory_time * 1000 }}</memory_time>
{% endif %}
{% if ramp %}
            <variation shape='ramp'><duration units='picosecond'>{{ ramp }}</duration></variation>
{% elif step_at %}
            <variation shape='step'><start units='picosecond'>{{ step_at }}</start></variation>
{% elif sine and is_hot %}
            <variation shape='sine'>
              <amplitude units='kelvin'>{{ sine }}</amplitude>
              <period units='picosecond'>{{ period }}</period>
            </variation>
{% endif %}
{% endmacro %}
{% if green_kubo %}
        <thermostat mode=''/>
        <green_kubo{{ flux_axis | default("") }}/>
{% elif hot %}
        <thermostat mode='regions'{{ membership }}>
          <bath name='hot' mode='{{ bath }}'>
            {{ hot_region }}
            <temperature units='kelvin'>{{ hot }}</temperature>
            <tau units='femtosecond'>{{ tau * 1000 }}</tau>
{{ own_parts(true) }}          </bath>
          <bath name='cold' mode='{{ bath }}'>
            {{ cold_region }}
            <temperature units='kelvin'>{{ cold }}</temperature>
            <tau units='femtosecond'>{{ tau * 1000 }}</tau>
{{ own_parts(false) }}          </bath>
        </thermostat>
{% endif %}
{% if flux_route %}
        <heat_flux route='{{ flux_route }}'/>
{% endif %}
{% for tag in added_tags %}
        {{ tag }}
{% endfor %}
{% set own_tags = measurements | default("") %}
{% if area and "</profile>" in own_tags %}
{% set own_tags = own_tags | replace("</profile>", "<area>%.10g</area></profile>" % area) %}
{% elif area %}
        <profile><area>{{ area }}</area></profile>
{% endif %}
{{ own_tags }}      </dnemd>

{# The branches, for both init and convert. #}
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
{% if hot is defined %}
        <thermostat mode='regions'{{ membership }}>
          <bath name='hot' mode='{{ bath }}'>
            {{ hot_region }}
            <temperature units='kelvin'>{{ hot }}</temperature>
            <tau units='femtosecond'>{{ tau * 1000 }}</tau>
          </bath>
          <bath name='cold' mode='{{ bath }}'>
            {{ cold_region }}
            <temperature units='kelvin'>{{ cold }}</temperature>
            <tau units='femtosecond'>{{ tau * 1000 }}</tau>
          </bath>
        </thermostat>
{% endif %}
{{ measurements | default("") }}      </dnemd>

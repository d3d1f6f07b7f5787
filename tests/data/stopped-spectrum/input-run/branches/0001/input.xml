<simulation verbosity="low">
  <output prefix="npi">
    <properties filename="out" stride="1000">
      [step, time{picosecond}, conserved{electronvolt}, potential{electronvolt}, kinetic_cv{electronvolt},
       bath_heat(hot){electronvolt}, bath_heat(cold){electronvolt}]
    </properties>
  </output>
  <prng>
    <seed>31415</seed>
  </prng>
  <ffchain name="chain" ends="walls">
    <frequency units="inversecm">500</frequency>
    <spacing units="angstrom">10</spacing>
    <length>4</length>
  </ffchain>
  <system>
    <initialize nbeads="2">
      <file mode="xyz">files/file_0068b8107580.xyz</file>
      <masses mode="manual" units="dalton">1.0</masses>
      <velocities mode="thermal" units="kelvin">300</velocities>
    </initialize>
    <forces>
      <force forcefield="chain" />
    </forces>
    <ensemble>
      <temperature units="kelvin">300</temperature>
    </ensemble>
    <normal_modes transform="matrix" />
    <motion mode="dnemd">
      <fixcom>False</fixcom>
      <dynamics mode="nvt" splitting="baoab">
        <timestep units="femtosecond">0.5</timestep>
        <thermostat mode="pile_l">
          <tau units="picosecond">0.1</tau>
        </thermostat>
      </dynamics>
      <dnemd>
        <equilibration units="picosecond">0.01</equilibration>
        <spacing units="picosecond">0.01</spacing>
        <branches>3</branches>
        <duration units="picosecond">1</duration>
        <discard units="picosecond">0.2</discard>
        <sample_stride>10</sample_stride>
        <row_stride>200</row_stride>
        <thermostat mode="regions">
          <bath name="hot" mode="drude">
            <atoms>[0]</atoms>
            <temperature units="kelvin">330</temperature>
            <tau units="femtosecond">50</tau>
            <memory_time units="femtosecond">10</memory_time>
          </bath>
          <bath name="cold" mode="drude">
            <atoms>[3]</atoms>
            <temperature units="kelvin">280</temperature>
            <tau units="femtosecond">50</tau>
            <memory_time units="femtosecond">10</memory_time>
          </bath>
        </thermostat>
        <spectrum />
        <profile>
          <bins>4</bins>
          <paths>1</paths>
        </profile>
      </dnemd>
    </motion>
  </system>
</simulation>

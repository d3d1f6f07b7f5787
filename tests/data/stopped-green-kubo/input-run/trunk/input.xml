<simulation verbosity="low">
  <output prefix="npi">
    <properties filename="out" stride="1000">
      [step, time{picosecond}, conserved{electronvolt}, potential{electronvolt}, kinetic_cv{electronvolt}]
    </properties>
  </output>
  <prng>
    <seed>31415</seed>
  </prng>
  <ffhydrogen name="hydrogen" />
  <system>
    <initialize nbeads="2">
      <file mode="xyz">files/file_feefe24867ec.xyz</file>
      <velocities mode="thermal" units="kelvin">17</velocities>
    </initialize>
    <forces>
      <force forcefield="hydrogen" />
    </forces>
    <ensemble>
      <temperature units="kelvin">17</temperature>
    </ensemble>
    <normal_modes transform="matrix" />
    <motion mode="dnemd">
      <fixcom>False</fixcom>
      <dynamics mode="nvt" splitting="baoab">
        <timestep units="femtosecond">5</timestep>
        <thermostat mode="pile_l">
          <tau units="picosecond">1</tau>
        </thermostat>
      </dynamics>
      <dnemd>
        <equilibration units="picosecond">0.1</equilibration>
        <spacing units="picosecond">0.1</spacing>
        <branches>3</branches>
        <duration units="picosecond">2</duration>
        <discard units="picosecond">0</discard>
        <sample_stride>2</sample_stride>
        <row_stride>40</row_stride>
        <thermostat mode="" />
        <green_kubo />
        <profile>
          <bins>24</bins>
        </profile>
        <observable name="kinetic" kind="kinetic_cv" />
        <observable name="msd" kind="msd" />
      </dnemd>
    </motion>
  </system>
</simulation>

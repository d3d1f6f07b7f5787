<simulation verbosity="low">
  <prng>
    <seed>31415</seed>
  </prng>
  <ffsocket name="argon" mode="unix">
    <address>argon</address>
    <client>i-pi-npi lammps --deck argon.lmp --address {address}</client>
  </ffsocket>
  <system>
    <initialize nbeads="1">
      <file mode="xyz">files/file_26def1f1d5ed.xyz</file>
      <velocities mode="thermal" units="kelvin">100</velocities>
    </initialize>
    <forces>
      <force forcefield="argon" />
    </forces>
    <ensemble>
      <temperature units="kelvin">100</temperature>
      <pressure units="bar">1000</pressure>
    </ensemble>
    <motion mode="dnemd">
      <fixcom>False</fixcom>
      <dynamics mode="npt">
        <timestep units="femtosecond">15</timestep>
        <thermostat mode="langevin">
          <tau units="picosecond">0.3</tau>
        </thermostat>
        <barostat mode="isotropic">
          <tau units="picosecond">1</tau>
          <thermostat mode="langevin">
            <tau units="picosecond">0.3</tau>
          </thermostat>
        </barostat>
      </dynamics>
      <dnemd>
        <equilibration units="picosecond">15</equilibration>
        <spacing units="picosecond">1.5</spacing>
        <branches>2</branches>
        <duration units="picosecond">18</duration>
        <discard units="picosecond">4.5</discard>
        <sample_stride>4</sample_stride>
        <row_stride>300</row_stride>
        <thermostat mode="regions">
          <bath name="hot">
            <slab>[0, 0.25]</slab>
            <temperature units="kelvin">130</temperature>
            <tau units="picosecond">0.5</tau>
          </bath>
          <bath name="cold">
            <slab>[0.5, 0.75]</slab>
            <temperature units="kelvin">70</temperature>
            <tau units="picosecond">0.5</tau>
          </bath>
        </thermostat>
        <spectrum />
      </dnemd>
    </motion>
  </system>
</simulation>

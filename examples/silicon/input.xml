<!-- 256 atoms of Stillinger-Weber silicon. -->
<simulation verbosity='low'>
  <output prefix='silicon'>
    <properties filename='out' stride='200'>[step, time{picosecond}, temperature{kelvin}, potential{electronvolt}]</properties>
  </output>
  <prng><seed>31415</seed></prng>
  <ffsocket name='lammps' mode='unix'>
    <address>silicon</address>
    <client>i-pi-npi lammps --deck silicon.lmp --address {address}</client>
  </ffsocket>
  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>silicon.xyz</file>
      <velocities mode='thermal' units='kelvin'>500</velocities>
    </initialize>
    <forces><force forcefield='lammps'/></forces>
    <ensemble><temperature units='kelvin'>500</temperature></ensemble>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='nvt'>
        <timestep units='femtosecond'>2</timestep>
        <thermostat mode='pile_l'><tau units='femtosecond'>200</tau></thermostat>
      </dynamics>
      <dnemd>
        <equilibration units='picosecond'>4</equilibration>
        <spacing units='picosecond'>2</spacing>
        <branches>8</branches>
        <duration units='picosecond'>12</duration>
        <discard units='picosecond'>3</discard>
        <sample_stride>10</sample_stride>
        <thermostat mode='regions'>
          <bath name='hot' mode='langevin'>
            <slab axis='z'>[-0.0156, 0.2344]</slab>
            <temperature units='kelvin'>600</temperature>
            <tau units='femtosecond'>400</tau>
          </bath>
          <bath name='cold' mode='langevin'>
            <slab axis='z'>[0.4844, 0.7344]</slab>
            <temperature units='kelvin'>400</temperature>
            <tau units='femtosecond'>400</tau>
          </bath>
        </thermostat>
        <spectrum/>
      </dnemd>
    </motion>
  </system>
</simulation>

<!-- 256 atoms of Stillinger-Weber silicon. -->
<simulation verbosity='low'>
  <output prefix='silicon'>
    <properties filename='out' stride='200'>[step, time{picosecond}, temperature{kelvin}, potential{electronvolt}]</properties>
  </output>
  <total_steps>10000</total_steps>
  <prng><seed>31415</seed></prng>
  <ffsocket name='lammps' mode='unix'>
    <address>silicon</address>
  </ffsocket>
  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>silicon.xyz</file>
      <velocities mode='thermal' units='kelvin'>500</velocities>
    </initialize>
    <forces><force forcefield='lammps'/></forces>
    <ensemble><temperature units='kelvin'>500</temperature></ensemble>
    <motion mode='dynamics'>
      <dynamics mode='nvt'>
        <timestep units='femtosecond'>2</timestep>
        <thermostat mode='pile_l'><tau units='femtosecond'>200</tau></thermostat>
      </dynamics>
    </motion>
  </system>
</simulation>

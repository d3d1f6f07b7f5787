<!-- 192 atoms of embedded-atom copper. Only the lattice carries heat here; in the metal, electrons carry most. -->
<simulation verbosity='low'>
  <output prefix='copper'>
    <properties filename='out' stride='200'>[step, time{picosecond}, temperature{kelvin}, potential{electronvolt}]</properties>
  </output>
  <total_steps>10000</total_steps>
  <prng><seed>31415</seed></prng>
  <ffsocket name='lammps' mode='unix'>
    <address>copper</address>
  </ffsocket>
  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>copper.xyz</file>
      <velocities mode='thermal' units='kelvin'>300</velocities>
    </initialize>
    <forces><force forcefield='lammps'/></forces>
    <ensemble><temperature units='kelvin'>300</temperature></ensemble>
    <motion mode='dynamics'>
      <dynamics mode='nvt'>
        <timestep units='femtosecond'>5</timestep>
        <thermostat mode='pile_l'><tau units='femtosecond'>200</tau></thermostat>
      </dynamics>
    </motion>
  </system>
</simulation>

<!-- 192 atoms of embedded-atom copper. Only the lattice carries heat here; in the metal, electrons carry most. -->
<simulation verbosity='low'>
  <output prefix='copper'>
    <properties filename='out' stride='200'>[step, time{picosecond}, temperature{kelvin}, potential{electronvolt}]</properties>
  </output>
  <prng><seed>31415</seed></prng>
  <ffsocket name='lammps' mode='unix'>
    <address>copper</address>
    <client>i-pi-npi lammps --deck copper.lmp --address {address}</client>
  </ffsocket>
  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>copper.xyz</file>
      <velocities mode='thermal' units='kelvin'>300</velocities>
    </initialize>
    <forces><force forcefield='lammps'/></forces>
    <ensemble><temperature units='kelvin'>300</temperature></ensemble>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='nvt'>
        <timestep units='femtosecond'>5</timestep>
        <thermostat mode='pile_l'><tau units='femtosecond'>200</tau></thermostat>
      </dynamics>
      <dnemd>
        <equilibration units='picosecond'>5</equilibration>
        <spacing units='picosecond'>2</spacing>
        <branches>8</branches>
        <duration units='picosecond'>30</duration>
        <discard units='picosecond'>7.5</discard>
        <sample_stride>10</sample_stride>
        <thermostat mode='regions'>
          <bath name='hot' mode='langevin'>
            <slab axis='z'>[-0.0208, 0.2292]</slab>
            <temperature units='kelvin'>360</temperature>
            <tau units='femtosecond'>1000</tau>
          </bath>
          <bath name='cold' mode='langevin'>
            <slab axis='z'>[0.4792, 0.7292]</slab>
            <temperature units='kelvin'>240</temperature>
            <tau units='femtosecond'>1000</tau>
          </bath>
        </thermostat>
        <spectrum/>
      </dnemd>
    </motion>
  </system>
</simulation>

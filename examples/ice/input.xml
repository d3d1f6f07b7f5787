<!-- Ice Ih of q-TIP4P/F water: 64 molecules in the hexagonal cell, at constant pressure. -->
<simulation verbosity='low'>
  <output prefix='ice'>
    <properties filename='out' stride='200'>[step, time{picosecond}, temperature{kelvin}, volume]</properties>
  </output>
  <prng><seed>31415</seed></prng>
  <ffsocket name='water' mode='unix'>
    <address>ice</address>
    <client>i-pi-npi lammps --coulomb-cutoff 7 --address {address}</client>
  </ffsocket>
  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>ice.xyz</file>
      <velocities mode='thermal' units='kelvin'>150</velocities>
    </initialize>
    <forces><force forcefield='water'/></forces>
    <ensemble>
      <temperature units='kelvin'>150</temperature>
      <pressure units='bar'>1</pressure>
    </ensemble>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='npt'>
        <timestep units='femtosecond'>0.5</timestep>
        <thermostat mode='langevin'><tau units='femtosecond'>50</tau></thermostat>
        <barostat mode='isotropic'>
          <tau units='femtosecond'>200</tau>
          <thermostat mode='langevin'><tau units='femtosecond'>100</tau></thermostat>
        </barostat>
      </dynamics>
      <dnemd>
        <equilibration units='picosecond'>1</equilibration>
        <spacing units='picosecond'>0.3</spacing>
        <branches>4</branches>
        <duration units='picosecond'>2</duration>
        <discard units='picosecond'>0.5</discard>
        <sample_stride>10</sample_stride>
        <thermostat mode='regions' by='molecule'>
          <bath name='hot' mode='langevin'>
            <slab axis='z'>[-0.0164, 0.2336]</slab>
            <temperature units='kelvin'>200</temperature>
            <tau units='femtosecond'>100</tau>
          </bath>
          <bath name='cold' mode='langevin'>
            <slab axis='z'>[0.4836, 0.7336]</slab>
            <temperature units='kelvin'>100</temperature>
            <tau units='femtosecond'>100</tau>
          </bath>
        </thermostat>
      </dnemd>
    </motion>
  </system>
</simulation>

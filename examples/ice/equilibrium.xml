<!-- Ice Ih of q-TIP4P/F water: 64 molecules in the hexagonal cell, at constant pressure. -->
<simulation verbosity='low'>
  <output prefix='ice'>
    <properties filename='out' stride='200'>[step, time{picosecond}, temperature{kelvin}, volume]</properties>
  </output>
  <total_steps>10000</total_steps>
  <prng><seed>31415</seed></prng>
  <ffsocket name='water' mode='unix'>
    <address>ice</address>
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
    <motion mode='dynamics'>
      <dynamics mode='npt'>
        <timestep units='femtosecond'>0.5</timestep>
        <thermostat mode='langevin'><tau units='femtosecond'>50</tau></thermostat>
        <barostat mode='isotropic'>
          <tau units='femtosecond'>200</tau>
          <thermostat mode='langevin'><tau units='femtosecond'>100</tau></thermostat>
        </barostat>
      </dynamics>
    </motion>
  </system>
</simulation>

<!-- Free particles under Langevin friction, whose diffusion coefficient is kT tau / m. -->
<simulation verbosity='low'>
  <prng><seed>31415</seed></prng>
  <ffdirect name='free'><pes>dummy</pes></ffdirect>
  <system>
    <initialize nbeads='4'>
      <file mode='xyz'>gas.xyz</file>
      <velocities mode='thermal' units='kelvin'>300</velocities>
    </initialize>
    <forces><force forcefield='free'/></forces>
    <ensemble><temperature units='kelvin'>300</temperature></ensemble>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='nvt' splitting='baoab'>
        <timestep units='femtosecond'>2</timestep>
        <thermostat mode='pile_l'><tau units='femtosecond'>50</tau></thermostat>
      </dynamics>
      <dnemd>
        <equilibration units='picosecond'>0.2</equilibration>
        <spacing units='picosecond'>0.2</spacing>
        <branches>8</branches>
        <duration units='picosecond'>1.5</duration>
        <discard units='picosecond'>0.3</discard>
        <observable name='msd' kind='msd'/>
      </dnemd>
    </motion>
  </system>
</simulation>

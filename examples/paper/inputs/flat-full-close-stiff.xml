<!-- The protocol of arXiv:2603.10839, which compares 1, 16, 32 and 64 beads. The tube, the cell, the baths' tau and
     PPPM's accuracy are our choices. Its single time step of 0.5 fs, which the plain scheme keeps, drifts at 32 beads
     and is not stable at 64. -->
<simulation verbosity='low'>
  <output prefix='npi'>
    <properties filename='out' stride='1000'>
      [step, time{picosecond}, conserved{electronvolt}, potential{electronvolt}, kinetic_cv{electronvolt},
       bath_heat(hot){electronvolt}, bath_heat(cold){electronvolt}]
    </properties>
  </output>
  <prng><seed>31415</seed></prng>

  <ffwater name='water' terms='intermolecular' precision='single'/>
  <ffwater name='close' terms='close' precision='single'/>
  <ffwater name='bonds' terms='intramolecular' precision='single'/>
  <!-- 100 kcal/mol/angstrom^2 on the oxygens. -->
  <fftube name='tube' axis='z'>
    <stiffness units='ev/ang^2'>4.3364</stiffness>
    <species>[O]</species>
  </fftube>

  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>wire-350-2.5.xyz</file>
      <velocities mode='thermal' units='kelvin'>305</velocities>
    </initialize>
    <forces>
      <force forcefield='bonds'><mts_weights>[0, 0, 1]</mts_weights></force>
      <force forcefield='water'><mts_weights>[1, 0, 0]</mts_weights></force>
      <!-- It adds no energy, but moves the forces between neighbours from the outer step to a shorter one. -->
      <force forcefield='close'><mts_weights>[-1, 1, 0]</mts_weights></force>
      <force forcefield='tube'><mts_weights>[0, 1, 0]</mts_weights></force>
    </forces>
    <ensemble><temperature units='kelvin'>305</temperature></ensemble>
    <normal_modes transform='matrix' propagator='exact'/>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='nvt' splitting='baoab'>
        <timestep units='femtosecond'>4</timestep>
        <!-- Each level takes this many steps in one of the level before it. <mts_weights> puts a force on its level. -->
        <nmts>[1, 5, 3]</nmts>
        <thermostat mode='pile_l'><tau units='picosecond'>1</tau></thermostat>
      </dynamics>
      <dnemd>
        <equilibration units='picosecond'>10</equilibration>
        <spacing units='picosecond'>5</spacing>
        <branches>2</branches>
        <duration units='picosecond'>300</duration>
        <discard units='picosecond'>100</discard>
        <sample_stride>5</sample_stride>
        <thermostat mode='regions' by='molecule'>
          <bath name='hot' mode='langevin'>
            <slab axis='z'>[-0.125, 0.125]</slab>
            <temperature units='kelvin'>355</temperature>
            <tau units='femtosecond'>100</tau>
          </bath>
          <bath name='cold' mode='langevin'>
            <slab axis='z'>[0.375, 0.625]</slab>
            <temperature units='kelvin'>255</temperature>
            <tau units='femtosecond'>100</tau>
          </bath>
        </thermostat>
        <profile><bins>120</bins></profile>
      </dnemd>
    </motion>
  </system>
</simulation>

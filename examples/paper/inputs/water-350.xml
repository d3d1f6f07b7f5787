<simulation verbosity='low'>
  <output prefix='npi'>
    <properties filename='out' stride='1000'>
      [step, time{picosecond}, conserved{electronvolt}, potential{electronvolt}, kinetic_cv{electronvolt},
       bath_heat(hot){electronvolt}, bath_heat(cold){electronvolt}]
    </properties>
  </output>
  <prng><seed>3500</seed></prng>

  <ffwater name='water' terms='intermolecular' precision='single'/>
  <ffwater name='close' terms='close' precision='single'/>
  <ffwater name='bonds' terms='intramolecular' precision='single'/>

  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>water-350.xyz</file>
      <velocities mode='thermal' units='kelvin'>350</velocities>
    </initialize>
    <forces>
      <force forcefield='bonds'><mts_weights>[0, 0, 1]</mts_weights></force>
      <force forcefield='water'><mts_weights>[1, 0, 0]</mts_weights></force>
      <!-- It adds no energy, but moves the forces between neighbours from the outer step to a shorter one. -->
      <force forcefield='close'><mts_weights>[-1, 1, 0]</mts_weights></force>
    </forces>
    <ensemble><temperature units='kelvin'>350</temperature></ensemble>
    <normal_modes transform='matrix' propagator='exact'/>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='nvt' splitting='baoab'>
        <timestep units='femtosecond'>2.5</timestep>
        <!-- Each level takes this many steps in one of the level before it. <mts_weights> puts a force on its level. -->
        <nmts>[1, 3, 3]</nmts>
        <thermostat mode='pile_l'><tau units='picosecond'>0.2</tau></thermostat>
      </dynamics>
      <dnemd>
        <equilibration units='picosecond'>20</equilibration>
        <spacing units='picosecond'>3</spacing>
        <branches>8</branches>
        <duration units='picosecond'>85</duration>
        <discard units='picosecond'>10</discard>
        <sample_stride>2</sample_stride>
        <thermostat mode='regions' by='molecule'>
          <bath name='hot' mode='langevin'>
            <slab axis='z'>[-0.125, 0.125]</slab>
            <temperature units='kelvin'>390</temperature>
            <tau units='femtosecond'>100</tau>
          </bath>
          <bath name='cold' mode='langevin'>
            <slab axis='z'>[0.375, 0.625]</slab>
            <temperature units='kelvin'>310</temperature>
            <tau units='femtosecond'>100</tau>
          </bath>
        </thermostat>
        <spectrum/>
        <profile><bins>24</bins></profile>
      </dnemd>
    </motion>
  </system>
</simulation>

<simulation verbosity='low'>
  <output prefix='npi'>
    <properties filename='out' stride='1000'>
      [step, time{picosecond}, conserved{electronvolt}, potential{electronvolt}, kinetic_cv{electronvolt},
       bath_heat(hot){electronvolt}, bath_heat(cold){electronvolt}]
    </properties>
  </output>
  <prng><seed>31415</seed></prng>

  <ffhydrogen name='hydrogen'/>

  <system>
    <initialize nbeads='16'>
      <file mode='xyz'>hydrogen-324.xyz</file>
      <velocities mode='thermal' units='kelvin'>17</velocities>
    </initialize>
    <forces>
      <force forcefield='hydrogen'/>
    </forces>
    <ensemble><temperature units='kelvin'>17</temperature></ensemble>
    <normal_modes transform='matrix'/>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='nvt' splitting='baoab'>
        <timestep units='femtosecond'>5</timestep>
        <thermostat mode='pile_l'><tau units='picosecond'>1</tau></thermostat>
      </dynamics>
      <dnemd>
        <equilibration units='picosecond'>20</equilibration>
        <spacing units='picosecond'>5</spacing>
        <branches>2</branches>
        <duration units='picosecond'>350</duration>
        <discard units='picosecond'>50</discard>
        <sample_stride>10</sample_stride>
        <thermostat mode='regions'>
          <bath name='hot' mode='langevin'>
            <slab axis='z'>[-0.125, 0.125]</slab>
            <temperature units='kelvin'>19</temperature>
            <tau units='femtosecond'>500</tau>
          </bath>
          <bath name='cold' mode='langevin'>
            <slab axis='z'>[0.375, 0.625]</slab>
            <temperature units='kelvin'>15</temperature>
            <tau units='femtosecond'>500</tau>
          </bath>
        </thermostat>
        <spectrum/>
        <profile><bins>24</bins></profile>
        <observable name='kinetic' kind='kinetic_cv'/>
        <observable name='msd' kind='msd'/>
      </dnemd>
    </motion>
  </system>
</simulation>

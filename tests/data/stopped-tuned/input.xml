<simulation verbosity='low'>
  <output prefix='npi'>
    <properties filename='out' stride='25'>
      [step, time{picosecond}, conserved{electronvolt}, potential{electronvolt}, kinetic_cv{electronvolt},
       bath_heat(hot){electronvolt}, bath_heat(cold){electronvolt}]
    </properties>
  </output>
  <prng><seed>31415</seed></prng>

  <ffchain name='chain' ends='walls'>
    <frequency units='inversecm'>500</frequency>
    <spacing units='angstrom'>10</spacing>
    <length>4</length>
  </ffchain>

  <system>
    <initialize nbeads='2'>
      <file mode='xyz'>structure.xyz</file>
      <masses mode='manual' units='dalton'>1.0</masses>
      <velocities mode='thermal' units='kelvin'>300</velocities>
    </initialize>
    <forces>
      <force forcefield='chain'/>
    </forces>
    <ensemble><temperature units='kelvin'>300</temperature></ensemble>
    <normal_modes transform='matrix'/>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='nvt' splitting='baoab'>
        <timestep units='femtosecond'>0.5</timestep>
        <thermostat mode='pile_l'><tau units='picosecond'>0.1</tau></thermostat>
      </dynamics>
      <dnemd>
        <equilibration units='picosecond'>0.01</equilibration>
        <spacing units='picosecond'>0.01</spacing>
        <branches>3</branches>
        <duration units='picosecond'>0.1</duration>
        <discard units='picosecond'>0.01</discard>
        <sample_stride>10</sample_stride>
        <thermostat mode='regions'>
          <bath name='hot' mode='langevin'>
            <atoms>[0]</atoms>
            <temperature units='kelvin'>330</temperature>
            <tau units='femtosecond'>50</tau>
          </bath>
          <bath name='cold' mode='langevin'>
            <atoms>[3]</atoms>
            <temperature units='kelvin'>280</temperature>
            <tau units='femtosecond'>50</tau>
          </bath>
        </thermostat>
        <!-- Currents are per chain, summed over the three directions. -->
        <profile><bins>4</bins><paths>1</paths></profile>
        <quench units='kelvin'>250</quench>
        <kick><momentum>[0, 0, 0.5]</momentum><atoms>[1]</atoms></kick>
        <drive shape='oscillating'><force>[0, 0, 1e-3]</force><frequency>1e-3</frequency></drive>
        <observable name='z' kind='position'/>
        <observable name='v' kind='velocity' each='True'/>
        <correlation name='vv' first='v' second='v'/>
        <row_stride>40</row_stride>
      </dnemd>
    </motion>
  </system>
</simulation>

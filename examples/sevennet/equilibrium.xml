<!-- 32 atoms of lithium hydride, on the pretrained SevenNet-0 potential. -->
<simulation verbosity='low'>
  <output prefix='lih'>
    <properties filename='out' stride='200'>[step, time{picosecond}, temperature{kelvin}, potential{electronvolt}]</properties>
  </output>
  <total_steps>10000</total_steps>
  <prng><seed>31415</seed></prng>
  <ffsocket name='sevennet' mode='unix'>
    <address>lih</address>
  </ffsocket>
  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>lih.xyz</file>
      <velocities mode='thermal' units='kelvin'>300</velocities>
    </initialize>
    <forces><force forcefield='sevennet'/></forces>
    <ensemble><temperature units='kelvin'>300</temperature></ensemble>
    <motion mode='dynamics'>
      <dynamics mode='nvt'>
        <timestep units='femtosecond'>2</timestep>
        <thermostat mode='pile_l'><tau units='femtosecond'>20</tau></thermostat>
      </dynamics>
    </motion>
  </system>
</simulation>

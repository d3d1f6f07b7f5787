<!-- 32 atoms of lithium hydride, on the pretrained SevenNet-0 potential. -->
<simulation verbosity='low'>
  <output prefix='lih'>
    <properties filename='out' stride='200'>[step, time{picosecond}, temperature{kelvin}, potential{electronvolt}]</properties>
  </output>
  <prng><seed>31415</seed></prng>
  <ffsocket name='sevennet' mode='unix'>
    <address>lih</address>
    <client>i-pi-npi ase sevenn.calculator:SevenNetCalculator model=7net-0 device=cpu --address {address}</client>
  </ffsocket>
  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>lih.xyz</file>
      <velocities mode='thermal' units='kelvin'>300</velocities>
    </initialize>
    <forces><force forcefield='sevennet'/></forces>
    <ensemble><temperature units='kelvin'>300</temperature></ensemble>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='nvt'>
        <timestep units='femtosecond'>2</timestep>
        <thermostat mode='pile_l'><tau units='femtosecond'>20</tau></thermostat>
      </dynamics>
      <dnemd>
        <equilibration units='picosecond'>0.04</equilibration>
        <spacing units='picosecond'>0.26</spacing>
        <branches>1</branches>
        <duration units='picosecond'>1.04</duration>
        <discard units='picosecond'>0.3</discard>
        <sample_stride>10</sample_stride>
        <thermostat mode='regions'>
          <bath name='hot' mode='langevin'>
            <slab axis='z'>[-0.0625, 0.1875]</slab>
            <temperature units='kelvin'>540</temperature>
            <tau units='femtosecond'>30</tau>
          </bath>
          <bath name='cold' mode='langevin'>
            <slab axis='z'>[0.4375, 0.6875]</slab>
            <temperature units='kelvin'>60</temperature>
            <tau units='femtosecond'>30</tau>
          </bath>
        </thermostat>
        <spectrum/>
        <heat_flux><stride>40</stride></heat_flux>
      </dnemd>
    </motion>
  </system>
</simulation>

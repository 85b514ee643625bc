<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Köln"><coordinates><x>6.96</x><y>50.94</y></coordinates></node>
   <node id="Bonn"><coordinates><x>7.1</x><y>50.73</y></coordinates></node>
   <node id="Mainz"><coordinates><x>8.27</x><y>50.0</y></coordinates></node>
   <node id="Trier"><coordinates><x>6.64</x><y>49.75</y></coordinates></node>
  </nodes>
  <links>
   <link id="L0"><source>Köln</source><target>Bonn</target>
    <preInstalledModule><capacity>10000</capacity></preInstalledModule></link>
   <link id="L1"><source>Bonn</source><target>Mainz</target>
    <preInstalledModule><capacity>10000</capacity></preInstalledModule></link>
   <link id="L2"><source>Mainz</source><target>Trier</target>
    <preInstalledModule><capacity>2500</capacity></preInstalledModule></link>
   <link id="L3"><source>Trier</source><target>Köln</target>
    <preInstalledModule><capacity>10000</capacity></preInstalledModule></link>
   <link id="L4"><source>Köln</source><target>Mainz</target>
    <additionalModules><addModule><capacity>1000</capacity></addModule></additionalModules></link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D0"><source>Köln</source><target>Mainz</target><demandValue>1200.5</demandValue></demand>
  <demand id="D1"><source>Mainz</source><target>Köln</target><demandValue>12.25</demandValue></demand>
  <demand id="D2"><source>Bonn</source><target>Trier</target><demandValue>300</demandValue></demand>
 </demands>
</network>

<?xml version="1.0" encoding="UTF-8"?>
<TrafficMatrixFile>
 <info><date>2024-01-31T08:00:00</date><units><unit type="bandwidth" value="kbps"/></units></info>
 <IntraTM ASID="64512">
  <src id="Köln"><dst id="Köln">7.5</dst><dst id="Mainz">1200500.0</dst></src>
  <src id="Mainz"><dst id="Mainz">7.5</dst><dst id="Köln">12250.0</dst></src>
  <src id="Bonn"><dst id="Bonn">7.5</dst><dst id="Trier">300000</dst></src>
 </IntraTM>
</TrafficMatrixFile>

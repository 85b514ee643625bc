<?xml version="1.0" encoding="UTF-8"?>
<domain ASID="64512">
 <info><units><unit type="bandwidth" value="kbps"/><unit type="delay" value="ms"/></units></info>
 <topology>
  <nodes>
   <node id="Köln"><location latitude="0" longitude="0"/></node>
   <node id="Bonn"><location latitude="0" longitude="0"/></node>
   <node id="Mainz"><location latitude="0" longitude="0"/></node>
   <node id="Trier"><location latitude="0" longitude="0"/></node>
  </nodes>
  <links>
   <link id="0"><from node="Köln"/><to node="Bonn"/><bw>10000000</bw><delay>1.5</delay></link>
   <link id="1"><from node="Bonn"/><to node="Köln"/><bw>10000000</bw><delay>1.5</delay></link>
   <link id="2"><from node="Bonn"/><to node="Mainz"/><bw>10000000</bw><delay>2</delay></link>
   <link id="3"><from node="Mainz"/><to node="Bonn"/><bw>10000000</bw><delay>2</delay></link>
   <link id="4"><from node="Mainz"/><to node="Trier"/><bw>2500000</bw><delay>1.25</delay></link>
   <link id="5"><from node="Trier"/><to node="Mainz"/><bw>2500000</bw><delay>1.25</delay></link>
   <link id="6"><from node="Trier"/><to node="Köln"/><bw>10000000</bw><delay>3</delay></link>
   <link id="7"><from node="Köln"/><to node="Trier"/><bw>10000000</bw><delay>3</delay></link>
   <link id="8"><from node="Köln"/><to node="Mainz"/><bw>1000000</bw><delay>2.5</delay></link>
   <link id="9"><from node="Mainz"/><to node="Köln"/><bw>1000000</bw><delay>2.5</delay></link>
  </links>
 </topology>
 <igp><links><link id="0"><static/></link></links></igp>
</domain>

name: square
nodes:
  - id: Köln
  - id: Bonn
  - id: Mainz
  - id: Trier
    sdn: false
links:
  - {a: Köln, b: Bonn, capacity_mbps: 10000, delay_ms: 1.5}
  - {a: Bonn, b: Mainz, capacity_mbps: 10000, delay_ms: 2}
  - {a: Mainz, b: Trier, capacity_mbps: 2500, delay_ms: 1.25, cables: 2}
  - {a: Trier, b: Köln, capacity_mbps: 10000, delay_ms: 3}
  - {a: Köln, b: Mainz, capacity_mbps: 1000, delay_ms: 2.5}
demands:
  - src: Köln
    dst: Mainz
    mbps: 1200.5
  - src: Mainz
    dst: Köln
    mbps: 12.25
  - src: Bonn
    dst: Trier
    mbps: 300

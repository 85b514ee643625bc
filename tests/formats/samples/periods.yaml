name: line
timezone: Europe/Berlin
periods:
  office: {days: mon-fri, start: 8:00, end: 18:00}
  backup: {days: [Sunday, fri], start: 17:00, end: 02:00}
nodes: [{id: Köln, position: [1, 2]}, Bonn, {id: Mainz, label: Mayence}]
links:
  - {a: Köln, b: Bonn, capacity_mbps: 1000, delay_ms: 1, id: north, card_a: one}
  - {a: Bonn, b: Mainz, capacity_mbps: 1000, delay_ms: 1}
demands:
  - {src: Köln, dst: Mainz, mbps: 1}
  - {src: Köln, dst: Mainz, mbps: 100, period: office}
  - {src: Köln, dst: Mainz, mbps: 20, period: backup}
  - {src: Bonn, dst: Köln, mbps: 7, period: day}
  - {src: Bonn, dst: Köln, mbps: 3, period: night}
  - {src: Bonn, dst: Köln, mbps: 5, period: weekend}

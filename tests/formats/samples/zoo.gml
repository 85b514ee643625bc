graph [
  label "square"
  node [
    id 0
    label "Köln"
    Longitude 6.96
    Latitude 50.94
  ]
  node [
    id 1
    label "Bonn"
    Longitude 7.1
    Latitude 50.73
  ]
  node [
    id 2
    label "Mainz"
    Longitude 8.27
    Latitude 50.0
  ]
  node [
    id 3
    label "Trier"
    Longitude 6.64
    Latitude 49.75
  ]
  edge [
    source 0
    target 1
    LinkSpeedRaw 10000000000.0
  ]
  edge [
    source 1
    target 2
    LinkSpeedRaw 10000000000.0
  ]
  edge [
    source 2
    target 3
    LinkSpeedRaw 2500000000.0
  ]
  edge [
    source 3
    target 0
    LinkSpeedRaw 10000000000.0
  ]
  edge [
    source 0
    target 2
    LinkSpeedRaw 1000000000.0
  ]
]

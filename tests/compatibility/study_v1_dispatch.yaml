network:
  source: pglib:case5_pjm
  edits:
    - {change: "G1#1", output: 40}
    - {change: "G1#2", output: 170}
    - {change: G3, output: 320}
    - {change: G4, output: 0}
    - {change: G5, output: 470}
    - {add_unit: 2, capacity: 50, output: 10, name: Peaker}
contingencies:
  classes: [lines, generators]
  k: [1, 2]
load:
  interval: {lower: 90%, upper: 100%}
overloads: {limit: 120%}
redispatch: {up: 10%}
scenarios:
  no limit: {redispatch.up: unlimited}

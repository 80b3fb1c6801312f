version: 1
name: study_v1
description: A study of format version 1 that uses every section.
network:
  source: builtin:rts24
  rating: A
  susceptance: 1/x
  phase_shifters: fixed
  edits:
    - {change: 16-19, rating: 600}
    - {merge: ["G13#1", "G13#2"], name: G13a}
contingencies:
  classes: [lines, generators]
  k: {start: 1, stop: 2, step: 1}
  only: [{kv: [138, 230]}]
  exclude: [G18]
  groups:
    tower: ["20-23#1", "20-23#2"]
load:
  interval: {lower: 0.9, upper: 1.0}
  buses: {19: [163, 181]}
state: worst
method:
  name: auto
  prove: true
  steps: 3
  big_m: {angle: 1.5, dual: 100}
solver: {time_limit: 120, gap: 0}
rank: 3
criterion: {max_shed: 150}
protect: {budget: 1}
scenarios:
  built:
    network:
      edits:
        - {add_line: [14, 15], reactance: 0.05, rating: 500}
        - {add_unit: 6, capacity: 80, name: Peaker}
        - {remove: 1-2}
        - {scale_load: 1.01}
expect:
  source: nkstudy 0.1.0
  shed: {1: 0}
  gap: 0

# yaml-language-server: $schema=../schemas/study.schema.json
version: 1
name: rts24_reinforcements
description: Which reinforcement keeps the RTS-24 from shedding over 100 MW when two lines fail?

network:
  source: builtin:rts24
contingencies:
  classes: [lines]
  k: [1, 2]
criterion:
  max_shed: 100

scenarios:
  new_lines:
    description: A third supply to each of buses 6 and 14.
    network:
      edits:
        - {add_line: [6, 10], reactance: 0.0605, rating: 175}
        - {add_line: [14, 15], reactance: 0.05, rating: 500}
  local_unit:
    description: A unit of 100 MW at bus 14.
    network:
      edits:
        - {add_unit: 14, capacity: 100}

expect:
  source: Enumeration of all outages of up to two lines
  shed: {1: 0, 2: 194}

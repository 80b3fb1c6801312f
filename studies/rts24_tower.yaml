# yaml-language-server: $schema=../schemas/study.schema.json
version: 1
name: rts24_tower
description: Worst loss of lines on the RTS-24 when both circuits of a double line can fail as one.

network:
  source: builtin:rts24
contingencies:
  classes: [lines]
  k: [1, 2, 3]
  groups:
    tower_15_21: ["15-21#1", "15-21#2"]
    tower_18_21: ["18-21#1", "18-21#2"]
    tower_19_20: ["19-20#1", "19-20#2"]
    tower_20_23: ["20-23#1", "20-23#2"]

expect:
  source: Enumeration of all outages of up to three events
  shed: {1: 0, 2: 309, 3: 387}

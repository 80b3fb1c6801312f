# yaml-language-server: $schema=../schemas/study.schema.json
version: 1
name: rts24_best
description: The most lines that the RTS-24 can lose at peak load without shedding any.

network:
  source: builtin:rts24
contingencies:
  classes: [lines]
  k: [23, 24]
state: best

method:
  name: auto
  steps: 3
  big_m: {angle: 1.5, dual: 100}
solver: {time_limit: 300}

expect:
  source: Hong, Cheng and Zeng (2017), section 4.1
  shed: {23: 0, 24: 9}

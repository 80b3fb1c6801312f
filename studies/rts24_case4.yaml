# yaml-language-server: $schema=../schemas/study.schema.json
version: 1
name: rts24_case4
description: Worst loss of lines and units on the RTS-24, with load between 90 % and 100 % of peak.

network:
  source: builtin:rts24
contingencies:
  classes: [lines, generators]
  k: {start: 1, stop: 15, step: 2}
load:
  interval: {lower: 0.9, upper: 1.0}

method:
  name: auto
  steps: 3
  big_m: {angle: 1.5, dual: 100}
solver: {time_limit: 300}

expect:
  source: Hong, Cheng and Zeng (2017), Table 4
  shed: {1: 0, 3: 595, 5: 989, 7: 1361, 9: 1671, 11: 1981, 13: 2281, 15: 2433}

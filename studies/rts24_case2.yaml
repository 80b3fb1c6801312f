# yaml-language-server: $schema=../schemas/study.schema.json
version: 1
name: rts24_case2
description: Worst loss of lines on the RTS-24, with load between 90 % and 100 % of peak.

network:
  source: builtin:rts24
contingencies:
  classes: [lines]
  k: {start: 1, stop: 15, step: 2}
load:
  interval: {lower: 0.9, upper: 1.0}

method:
  name: auto
  steps: 3
  big_m: {angle: 1.5, dual: 100}
solver: {time_limit: 300}

expect:
  source: Hong, Cheng and Zeng (2017), Table 2
  shed: {1: 0, 3: 309, 5: 842, 7: 1017, 9: 1373, 11: 1428, 13: 1552, 15: 1607}

# yaml-language-server: $schema=../schemas/study.schema.json
version: 1
name: ieee118
description: Worst loss of lines and units on the IEEE 118-bus system, with load within 5 % of peak.

network:
  source: builtin:ieee118
contingencies:
  classes: [lines, generators]
  k: {start: 1, stop: 15, step: 2}
load:
  interval: {lower: 0.95, upper: 1.05}

method:
  name: auto
  steps: 3
  big_m: {angle: 1.5, dual: 100}
solver: {time_limit: 60}

expect:
  source: Hong, Cheng and Zeng (2017), Table 5
  shed: {1: 143.20, 3: 258.70, 5: 474.70, 7: 593.35, 9: 750.65, 11: 1001.20, 13: 1369.70, 15: 1819.70}
  gap: 0.06

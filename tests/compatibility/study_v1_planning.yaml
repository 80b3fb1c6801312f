version: 1
name: study_v1_planning
description: A study of format version 1 with sites, a list, limits by k, expansion and the AC check.
network:
  source: pglib:case24_ieee_rts
contingencies:
  classes: [lines, buses, substations]
  k: [1, 2]
  only: [11-14, 14-16, 15-24, 2-6, 6-10, bus 7, substation 3]
  list: study_v1_planning.con
load:
  buses: {19: [163, 181]}
isolated_load: ignore
criterion:
  max_shed: {1: 0, 2: 80}
rank: all
expand:
  candidates: study_v1_planning.csv
ac_check: {voltage: [0.94, 1.06]}
scenarios:
  growth:
    network:
      edits:
        - {scale_load: 1.05}
expect:
  cost: {1: 240}

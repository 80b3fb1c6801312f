# yaml-language-server: $schema=../schemas/study.schema.json
version: 1
name: garver_fixed
description: Garver's system with no redispatch, since capacity just meets the load.

network:
  source: builtin:garver
  edits:
    - {change: G1, capacity: 50}
    - {change: G3, capacity: 165}
    - {change: G6, capacity: 545}
contingencies:
  classes: [lines]
  k: [0, 1]
criterion:
  max_shed: 0
expand:
  candidates: garver_candidates.csv

expect:
  source: The optimum of a separately written disjunctive MILP
  cost: {0: 200, 1: 298}

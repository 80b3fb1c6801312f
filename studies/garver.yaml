# yaml-language-server: $schema=../schemas/study.schema.json
version: 1
name: garver
description: The cheapest lines that let Garver's system lose up to two circuits.

network:
  source: builtin:garver
contingencies:
  classes: [lines]
  k: [0, 1, 2]
criterion:
  max_shed: 0
expand:
  candidates: garver_candidates.csv

expect:
  source: The optimum of a separately written disjunctive MILP
  cost: {0: 110, 1: 180, 2: 240}

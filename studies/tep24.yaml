# yaml-language-server: $schema=../schemas/study.schema.json
version: 1
name: tep24
description: The cheapest lines that let the 24-bus system carry three times its load.

network:
  source: builtin:tep24
contingencies:
  classes: [lines]
  k: 0
criterion:
  max_shed: 0
expand:
  candidates: tep24_candidates.csv

expect:
  source: The optimum of a separately written disjunctive MILP
  cost: {0: 152}

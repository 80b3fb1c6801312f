# yaml-language-server: $schema=../../schemas/study.schema.json
version: 1
name: assessment
description: Does a 500-bus network meet a standard for one and for two events?

network:
  source: pglib:case500_goc
contingencies:
  classes: [lines, generators]
  list: events.con
  k: [1, 2]
load:
  interval: {lower: 90%, upper: 100%}
isolated_load: ignore
criterion:
  max_shed: {1: 25, 2: 300}
rank: all

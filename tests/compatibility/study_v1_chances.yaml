network:
  source: pglib:case14_ieee
contingencies:
  classes: [lines, generators]
  k: [1, 2]
  min_probability: 1e-3
unavailability:
  lines: 1%
  generators: 0.1
  events: {1-2: 0.02}
isolated_load: ignore
criterion: {max_shed: 100}
rank: 2
protect: {budget: 1}
ac_check: true
adequacy: {error: 10%, seed: 3}

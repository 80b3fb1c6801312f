description: The job of the planning guide, on the IEEE Reliability Test System (1979).

network:
  source: pglib:case24_ieee_rts
  # PGLib has no dispatch. This is the one published with the system in 1996, as in MATPOWER's case.
  edits:
    - {change: ["G1#1", "G1#2", "G2#1", "G2#2"], output: 10}
    - {change: ["G1#3", "G1#4", "G2#3", "G2#4"], output: 76}
    - {change: ["G7#1", "G7#2", "G7#3"], output: 80}
    - {change: ["G13#1", "G13#2", "G13#3"], output: 95.1}
    - {change: ["G15#1", "G15#2", "G15#3", "G15#4", "G15#5"], output: 12}
    - {change: ["G15#6", G16, "G23#1", "G23#2"], output: 155}
    - {change: [G18, G21], output: 400}
    - {change: ["G22#1", "G22#2", "G22#3", "G22#4", "G22#5", "G22#6"], output: 50}
    - {change: "G23#3", output: 350}
contingencies:
  classes: [lines, generators]
  k: [1, 2]
load:
  interval: {lower: 90%, upper: 100%}
overloads: true
criterion:
  max_shed: {1: 0, 2: 150}
rank: all
unavailability:
  events: outages.csv
  lines: 0.05%   # for what may be built
  generators: 4%

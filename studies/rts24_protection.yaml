# yaml-language-server: $schema=../schemas/study.schema.json
version: 1
name: rts24_protection
description: The three lines of the RTS-24 that are most worth protecting against a loss of three.

network:
  source: builtin:rts24
contingencies:
  classes: [lines]
  k: 3
protect:
  budget: 3

expect:
  source: Enumeration of all outages of up to three lines
  shed: {3: 180}

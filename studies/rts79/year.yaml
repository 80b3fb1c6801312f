description: Expected loss of load on the IEEE Reliability Test System (1979), with its network.

network:
  source: pglib:case24_ieee_rts
contingencies:
  classes: [lines, generators]
unavailability:
  events: outages.csv
adequacy:
  profile: profile.csv

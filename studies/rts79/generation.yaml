description: Expected loss of load on the IEEE Reliability Test System (1979), from its generation alone.

network:
  source: pglib:case24_ieee_rts
  edits:
    - rating: 0   # no limit
      change: [
        1-2, 1-3, 1-5, 2-4, 2-6, 3-9, 3-24, 4-9, 5-10, 6-10, 7-8, 8-9, 8-10, 9-11, 9-12, 10-11,
        10-12, 11-13, 11-14, 12-13, 12-23, 13-23, 14-16, 15-16, "15-21#1", "15-21#2", 15-24,
        16-17, 16-19, 17-18, 17-22, "18-21#1", "18-21#2", "19-20#1", "19-20#2", "20-23#1",
        "20-23#2", 21-22]
contingencies:
  classes: [generators]
unavailability:
  events: outages.csv
adequacy:
  profile: profile.csv

expect:
  source: The indices long published for this system, worked out to seven digits by convolution
  lole: 9.394175
  eens: 1176.298

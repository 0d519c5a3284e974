"""A small railway with CRLF, and with characters outside the BMP before most names."""

NETWORK = """\
title "🚆 Valley" # \u2028 \x0c are no line ends
border west, east headway 60 s
ttd "🚉a", b
track west -- "🚉a" 1 km
track "🚉a" -- m 200 m speed 72 km/h
track m -- b 300 m
track b -- east 1 km
station Town: "🚉a" -- m -- b
""".replace("\n", "\r\n")

TRAINS = """\
stock Regional { length 100 m  speed 72 km/h  accel 1 m/s2  decel 1 m/s2 }
train "🚆1": Regional {
  enter west at 08:00
  stop Town dwell 30 s
  exit east
}
train S1: Regional every 10 min count 3 {
  enter east at 09:00
  exit west
}
require "🚆🚆" S1_2.enter >= "🚆1".depart(Town) + 2 min
assert "𝒜" S1.pass(m) > 08:00 and S1.via(b)
""".replace("\n", "\r\n")

WHOLE = NETWORK + TRAINS
INCLUDING = 'include "net.rail"\r\n' + TRAINS

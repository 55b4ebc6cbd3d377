"""The `encounters` metric: what two flights are expected to cost, when departures are uncertain.

The idea. A *course* is a route at a level and a speed, with no departure time. Where two courses
come close, they have an *encounter*: a weight, which is what they would cost by arriving together,
and the offset in departure that would bring that about. Say that A reaches a crossing 30 minutes
after leaving, and B after 20. The offset is 10. If B is planned to leave 10 minutes after A, the
pair costs the weight times the peak of the bell curve of their departure errors. A flight C on B's
course that leaves 40 minutes after A is far down that curve. So the geometry is done once for two
courses, and serves all their options.

The data. `stretches` cuts the courses into straight *pieces*, grouped into short *stretches*.
`grid` lists the stretches near one, `geometry` finds their encounters, and `pricing` costs those at
the options' departures, as a table for `../pairs`.

The invariant. The table agrees with `plain.encounters`, the slow integral, but for encounters that
are too light or too far off in time to matter.
"""

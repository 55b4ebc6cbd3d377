"""The cost of plans with ground delays, and a search among those that fit the rates.

The idea. Under a program a flight has *choices*, each an option with a delay, and each takes
*slots*, which are periods of FCAs. A delay moves all of a flight's encounters, so no table of pairs
can hold their costs. Instead a *meeting* gives two courses' cost as a bell curve over the
difference in their departures. It peaks at the difference that brings them together, and is as wide
as departures are uncertain. Nor can a search move one flight at a time, since the good slots are
full. So it lets slots overfill at a price, as `annealing.py` explains with three flights.

The data. `gathering` makes the `Meetings`, and `tally` sums them for a plan. A `PlanPatch` is a few
flights with some of their choices, while all others stay as they are. Each choice there has a
*burden*: what it would add to the weighted cost. `pricer` makes tallies and patches, `improver`
anneals patches for a centre's search, and `guide` says where that starts. `minutes` and `optimum`
seek the plan of least minutes, by annealing and exactly. `background` prices the flights that
nobody moves, and `overload` the sectors, from their `counts`; a patch feels those as `pressure`.
A scenario that has either and no program is priced here too, as a program with no FCAs.

The invariants. A patch's burdens and spare slots are true after every move. It may be overfull
while it is annealed, but only plans that fit leave this folder.
"""

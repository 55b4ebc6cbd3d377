"""The `encounters` metric, as a table of pairs.

`stretches` cuts the courses up, `grid` lists those near each other, `geometry` finds where they
meet, and `pricing` costs that at the options' departures.
"""

"""Costs: one interface (`model.py`), a folder for each kind behind it, and the plain definitions.

`cells/` has the costs that are a sum over time steps, and `pairs/` those that are a sum over pairs
of options, which `encounters/` works out. `delays/` prices the same encounters at any ground delay,
for a program. `kinds.py` picks among them.

The kernels are compiled by numba, and take flat arrays in named tuples. Lists of unequal length lie
end to end as *runs*: with `flight_start = [0, 2, 5]`, flight 0 has the options 0 and 1, and flight
1 has 2, 3 and 4. An array that is "by option" has one entry for each.
"""

"""Costs that are a sum over pairs of options, and the moves of a search on them.

The idea. If a bundle costs the sum of its pairs, then an option's *burden*, which is what it would
add beside the other flights as they are, prices any move by one subtraction. Say that flights A, B
and C fly a1, b1 and c1, that a1 with b1 costs 5, and a2 with c1 costs 2. Then a1's burden is 5 and
a2's is 2, so moving A gains 3. The move takes 5 off b1's burden, and adds 2 to c1's.

The data. `table.Pairs` lists each option's pairs. A `Walk` is a bundle with all its burdens, under
one set of weights on the centres. A `PairPatch` is a small copy of that for some flights, with the
rest held. On a patch, `reheating` anneals a group, which is the search's mutation, and `grafting`
takes groups of options from another bundle, which is its crossover. `tally` prices bundles for the
market, centre by centre.

The invariants. Every move keeps all burdens true. A pair's cost is a whole multiple of 2⁻²⁴, so a
tally is exact, and all parties get the same digits whatever they priced before.
"""

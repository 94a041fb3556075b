"""The construction of large designs, in nearly linear time.

Runs with the same combination of levels, a *group*, can trade ranks without harm to the coupling.
So a plan need only say which ranks each group gets, and `spacing` spreads those over the column.
`points` gives each run a quasi-random point, and `deal` hands each group's ranks to its runs in the
order of their points. For the criterion `uniform`, `evening` first moves the points a little.

`dealer` puts these steps together for a given array, and `method` chooses that array.
"""

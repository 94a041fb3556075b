"""One module per criterion, which the driver loads by name. Each defines:

start(layout, levels)
    The state that the hooks of `anneal` work on. `levels` is empty if the array is no input.
score(state)
    The figure to minimise, of which the energy may be a smooth stand-in. It is comparable
    between designs of one size.
ACCEPTANCE
    The share of uphill moves to accept at the start and at the end of a long run.
EFFORT
    A factor on the default number of moves.
FOCUS
    How many rivals a run must outdo in blame to be the one that moves.
"""

"""The subspace engine, in the letters of He, Lin and Sun (arXiv 2203.06340).

A design has s**u runs, one per vector w. A vector z gives the categorical column w . z. A vector x
gives the continuous column whose bin number has the digits w . g, for g in a basis G(x) of O(x).
The two are coupled when z . x is not 0 (Lemmas 1 and 2).
"""

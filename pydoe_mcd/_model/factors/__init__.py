"""Factors, with their values and probabilities, and tables of runs. No rules or files here."""

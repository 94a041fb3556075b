"""Anneal the ranks of a design for a criterion, by moves that keep its guarantees."""

"""Questions to the models of some results."""

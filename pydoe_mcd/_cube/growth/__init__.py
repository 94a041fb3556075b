"""Starting designs where no construction applies: weighted levels, and runs added to old ones."""

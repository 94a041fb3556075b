"""One factor's values and shares, and tables of runs. Nothing here knows of rules or files."""

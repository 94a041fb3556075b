"""The command line: factors from arguments, a design as CSV."""

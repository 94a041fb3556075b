"""`python -m pydoe_mcd` is the `pydoe-mcd` command."""

from pydoe_mcd._cli.main import script

if __name__ == "__main__":
    raise SystemExit(script())

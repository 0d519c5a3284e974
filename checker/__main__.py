"""`python -m checker` is the `railcheck` command."""

from checker.cli import main

if __name__ == "__main__":
    raise SystemExit(main())

"""`python -m traverse` is the command `traverse`."""

from traverse.cli import main

if __name__ == "__main__":
    main()

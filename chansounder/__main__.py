"""`python -m chansounder`."""

import sys

from chansounder.cli import main

if __name__ == "__main__":
    sys.exit(main())

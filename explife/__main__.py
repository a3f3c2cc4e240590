"""`python -m explife`."""

import sys

from explife.cli import main

if __name__ == "__main__":
    sys.exit(main())

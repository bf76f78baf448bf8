"""Run the command as `python -m dynsel`."""

import sys

from dynsel.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

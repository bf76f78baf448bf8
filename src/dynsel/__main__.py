import sys

from dynsel.cli.main import main

sys.exit(main())

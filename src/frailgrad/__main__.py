import sys

from frailgrad.cli import main

sys.exit(main())

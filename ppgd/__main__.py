import sys

from ppgd.cli import main

sys.exit(main())

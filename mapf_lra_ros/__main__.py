"""`python -m mapf_lra_ros` is the `mapf-lra` command."""

import sys

from .cli.main import main

if __name__ == "__main__":
    sys.exit(main())

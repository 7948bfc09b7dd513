"""`python -m evbnet.cli`, for where the `evbnet` script is not on the path."""

import sys

from . import main

sys.exit(main())

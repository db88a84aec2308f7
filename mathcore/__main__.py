"""``python -m mathcore``, for when the ``mathcore`` command is not on the path."""

import sys

from mathcore.cli import main

if __name__ == "__main__":
    sys.exit(main())

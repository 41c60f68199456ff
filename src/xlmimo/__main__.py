"""`python -m xlmimo`, for where the command `xlmimo` is not on the PATH."""

import sys
from pathlib import Path

if __name__ == "__main__":
    if sys.path[0] == str(Path.cwd()):  # a file there must shadow no installed package
        del sys.path[0]
    from xlmimo.pipeline.cli.main import main

    main()

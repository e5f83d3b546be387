"""The entry point of `garch` and of `python -m garchcli`."""

import os
import sys


def main() -> None:
    # Cores go to whole fits. Threads inside BLAS would slow small matrices, and round differently.
    for library in "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":
        os.environ.setdefault(library, "1")
    try:
        from garchcli.cli.main import run

        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()

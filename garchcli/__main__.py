"""The entry point of `garch` and of `python -m garchcli`."""

import gc
import os
import sys


def main() -> None:
    # Cores go to whole fits. Threads inside BLAS would slow small matrices, and round differently.
    for library in "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":
        os.environ.setdefault(library, "1")
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    try:
        from garchcli.cli.main import run

        status = run()
    except KeyboardInterrupt:
        status = 130
    gc.freeze()  # nor is there any need to look for it at exit
    sys.exit(status)


if __name__ == "__main__":
    main()

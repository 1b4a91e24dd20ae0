"""Settings for a process that runs only glare, as the command line's does.

The API never applies them, because a notebook or a server has settings of its own. None changes a result.
"""

import os


def apply() -> None:
    """Call this before NumPy is imported, since OpenBLAS reads its environment once, as it is loaded."""
    # glare's matrices are too small to be shared among threads, which would only use processor time while they wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

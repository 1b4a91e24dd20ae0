"""Settings for a process that runs glare and nothing else: the command line's.

They would be rude in a notebook or a server, so the API never makes them. None changes a result.
"""

import atexit
import ctypes
import gc
import importlib.util
import os
import sys
import traceback
from contextlib import suppress
from functools import cache

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # of glibc's mallopt
_KEPT_BYTES = 32 * 2**20  # the most that glibc takes


@cache
def dedicate() -> None:
    """Call it before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on matrices this small, its threads only spin
    spare_the_allocators()
    atexit.register(gc.freeze)
    sys.meta_path.insert(0, _PandasOnDemand())
    _defer_numpys_tools()


def spare_the_allocators() -> None:
    # A run makes few cycles, and looking for them among the libraries' objects takes a tenth of its time.
    gc.set_threshold(200_000)
    # Or each of NumPy's temporary arrays is handed back to the system, and faulted in again.
    with suppress(AttributeError, OSError):  # it is not glibc
        tune = ctypes.CDLL(None).mallopt
        tune(_MMAP_THRESHOLD, _KEPT_BYTES)
        tune(_TRIM_THRESHOLD, 4 * _KEPT_BYTES)


class _PandasOnDemand:
    """Arrow imports pandas, if it can, just to see whether a value is of its types. That takes a tenth of a warm run.

    So it is told that there is none. The import goes through for any other library.
    """

    def find_spec(self, fullname: str, path: object, target: object = None, /) -> None:
        if fullname != "pandas":
            return
        modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe(1)))
        # Arrow's compiled code has no frame, so its caller's is found.
        importer = next((name for name in modules if "importlib" not in name), "")
        if importer.partition(".")[0] in ("glare", "pyarrow"):
            raise ModuleNotFoundError(fullname)


def _defer_numpys_tools() -> None:
    """SciPy copies each of NumPy's names, which would import its Fortran wrapper and its test kit."""
    import numpy

    for name in ("f2py", "testing"):
        if f"numpy.{name}" not in sys.modules and (spec := importlib.util.find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)

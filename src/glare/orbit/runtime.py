"""Gives Orekit glare's reference data while glare is using it.

Java packages (`org.orekit...`) can be imported only inside `with orekit(cache):`, so the modules of this
package import them in their functions. That is also what keeps the JVM out of a run that needs none.

Orekit has one default data context for a whole process, which a notebook's own code may use too. glare has a context
of its own, and makes it the default only inside the `with`, so neither side sees the other's data.
"""

import atexit
import logging
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

from glare import interrupts
from glare.errors import GlareError, InputError, PassingFault
from glare.orbit import jvm
from glare.orbit.cache import Cache, mark_used
from glare.orbit.reference import orekit_folder

# By the name of Orekit's or Hipparchus's message, or else of the exception's class. The first that matches is used.
_CAUSES = {
    "HYPERBOLIC": "the state is on an escape orbit",
    "INSIDE_ELLIPSOID|BRILLOUIN|ALTITUDE_BELOW": "the orbit goes under the ground",
    "ECCENTRICITY": "the eccentricity is outside what the model can take",
    "OUT_OF_RANGE.*DATE|AT_DATE|UNABLE_TO_GENERATE_NEW_DATA": "a date lies outside the reference data",
    "STEPSIZE|MAX_COUNT|CONVERGE|UNABLE_TO_COMPUTE": "the computation does not converge",
    "IERS|EARTH_ORIENTATION|JPL|GRAVITY_FIELD|LINE_IN_FILE": "a file of reference data is damaged",
    "IOException|COMPRESSED|END_OF_FILE": "the data are damaged or cut short",
    "OutOfMemory": "the JVM has too little memory, which -Xmx in GLARE_JVM_OPTIONS raises",
    "": "a value is outside what can be computed with",
}
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _DataContext:
    """One of Orekit's data contexts, and the files that it loads on demand."""

    fingerprint: str
    folder: Path
    files: list[Path]
    provider: Any
    context: Any

    @classmethod
    def of(cls, cache: Cache) -> Self:
        from java.io import File
        from org.orekit.data import DirectoryCrawler, LazyLoadedDataContext

        folder, context = orekit_folder(cache).resolve(), LazyLoadedDataContext()
        seen_as = _for_java(folder)
        provider = DirectoryCrawler(File(str(seen_as)))
        context.getDataProvidersManager().addProvider(provider)
        return cls(cache.sources.fingerprint, folder, list(seen_as.glob("[!.]*")), provider, context)

    @property
    def has_all_files(self) -> bool:
        """Without its Earth-orientation file, Orekit would silently take zeros."""
        return all(file.is_file() for file in self.files)

    @property
    def is_unchanged(self) -> bool:
        providers = self.context.getDataProvidersManager().getProviders()
        return len(providers) == 1 and providers[0] == self.provider


def _for_java(folder: Path) -> Path:
    """The folder, or a link to it with an ASCII path. Java spells paths as the locale does, perhaps in ASCII."""
    if str(folder).isascii() or os.name != "posix":
        return folder
    scratch = tempfile.gettempdir()
    try:
        holder = Path(tempfile.mkdtemp(prefix="glare-", dir=scratch if scratch.isascii() else "/tmp"))
        atexit.register(shutil.rmtree, holder, ignore_errors=True)
        (holder / "reference").symlink_to(folder)
    except OSError as error:
        raise GlareError(
            f"{folder}: this path is not ASCII, and no link to it can be made ({error.strerror}). Name a --cache with "
            "an ASCII path, or set TMPDIR to one."
        ) from None
    return holder / "reference"


_lock = threading.RLock()
_loaded: _DataContext | None = None


@contextmanager
def orekit(cache: Cache) -> Iterator[None]:
    """Makes the cache's reference data Orekit's default inside the block. Only one thread is inside at a time."""
    global _loaded
    jvm.refuse_if_forked()
    with _lock, interrupts.watched():
        with interrupts.deferred():  # a process has only one JVM, so it must not be left half started
            jvm.start()
        from org.orekit.data import DataContext

        data = _loaded
        if (
            data is None
            or data.fingerprint != cache.sources.fingerprint
            or not (data.has_all_files and data.is_unchanged)
        ):
            data = _loaded = _DataContext.of(cache)
        mark_used(data.folder)
        theirs = DataContext.getDefault()
        DataContext.setDefault(data.context)
        try:
            yield
        finally:
            replaced = DataContext.getDefault() != data.context
            if not replaced:
                DataContext.setDefault(theirs)
            # These errors replace any exception from Orekit, since they would be its real cause.
            if replaced or not data.is_unchanged:
                raise PassingFault(
                    "Another thread changed Orekit's default data context while glare was using it, so the result is "
                    "dropped. Set up your own data before or after calling glare, and call it again."
                )
            if not data.has_all_files:
                _loaded = None
                raise PassingFault(f"{data.folder} was removed while it was in use. Run it again.")


def _free_lock() -> None:
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_free_lock)  # a thread that held it is not in the child


def to_date(time: float) -> Any:
    """Orekit's `AbsoluteDate` for one of glare's times."""
    from org.orekit.time import AbsoluteDate

    return AbsoluteDate.J2000_EPOCH.shiftedBy(float(time))


def from_date(date: Any) -> float:
    from org.orekit.time import AbsoluteDate

    return float(date.durationFrom(AbsoluteDate.J2000_EPOCH))


def callback(interface: Any, method: str, function: Callable[..., Any]) -> Any:
    """A Java object with one method, which is written in Python.

    JPype looks the method up at each call, and takes any exception meanwhile to mean that there is none. Looking in a
    namespace runs no Python code, unlike JPype's own `dict=`, so a signal's handler cannot raise one there.
    """
    import jpype

    return jpype.JProxy(interface, inst=SimpleNamespace(**{method: function}))


def data_source(name: str, content: bytes) -> Any:
    """Orekit's `DataSource` over bytes in memory."""
    from java.io import ByteArrayInputStream
    from org.orekit.data import DataSource

    return DataSource(name, callback(DataSource.StreamOpener, "openOnce", lambda: ByteArrayInputStream(content)))


@contextmanager
def refusing(subject: str, remedy: str) -> Iterator[None]:
    """Turns what Orekit throws about `subject` into a message in glare's words. Java's own go to the debug log."""
    import jpype

    try:
        yield
    except jpype.JException as error:
        interrupts.raise_if_interrupted()  # an interrupt can come out of Java as another exception
        _log.debug("%s: %s", subject, error)
        name = str(error.getSpecifier() if hasattr(error, "getSpecifier") else error.getClass().getSimpleName())
        cause = next(words for pattern, words in _CAUSES.items() if re.search(pattern, name))
        raise InputError(f"{subject}: {cause}. {remedy}") from None


def vector_3d(values: Iterable[float]) -> Any:
    from org.hipparchus.geometry.euclidean.threed import Vector3D

    return Vector3D(*(float(value) for value in values))


def itrf() -> Any:
    """The Earth-fixed frame, without the sub-daily tidal terms (2 cm)."""
    from org.orekit.frames import FramesFactory
    from org.orekit.utils import IERSConventions

    return FramesFactory.getITRF(IERSConventions.IERS_2010, True)

"""The Earth's axes, the Sun and the Moon as Orekit samples them now and then, and carries them on in between.

Computed afresh for each force at each instant, they take more time than the forces. Each arc takes its own: two threads
at distant dates would make a shared one thrash, and its samples would depend on which came first.
"""

from functools import lru_cache, partial
from typing import Any

from glare.interrupts import raise_if_interrupted
from glare.orbit.runtime import callback, itrf
from glare.sky import DAY_S


def sampled_itrf(step_s: float = 2 * DAY_S) -> Any:
    """Turned at the Earth's rate between samples: good to 2 m for each day of step."""
    from org.orekit import frames

    provider = callback(frames.TransformProvider, "getTransform", partial(_sample, itrf()))
    return _sampled(provider, "USE_P", "USE_RRA", step_s, "ITRF")


def _sample(frame: Any, date: Any) -> Any:
    raise_if_interrupted()  # no signal reaches an arc on a second thread, which would run on to its end
    return _exact_transform(frame, date)


@lru_cache(4096)
def _exact_transform(frame: Any, date: Any) -> Any:
    """It sums thousands of terms of nutation, and the members of an ensemble all ask for the same dates."""
    from org.orekit.frames import FramesFactory

    return FramesFactory.getNonInterpolatingTransform(FramesFactory.getGCRF(), frame, date)


def sampled_body(name: str, step_s: float = 2 * DAY_S) -> Any:
    """On a parabola between samples: at a step of 6 h the Moon is within 3 km, and at 2 days the Sun within 300 km."""
    from org.orekit.bodies import CelestialBodyFactory
    from org.orekit.frames import TransformProviderUtils
    from org.orekit.utils import FrameAdapter

    frame = CelestialBodyFactory.getBody(name).getInertiallyOrientedFrame()
    provider = frame.getTransformProvider()
    while (frame := frame.getParent()).getDepth():
        provider = TransformProviderUtils.getCombinedProvider(frame.getTransformProvider(), provider)
    return FrameAdapter(_sampled(provider, "USE_PVA", "USE_R", step_s, name))


def _sampled(from_gcrf: Any, moving: str, turning: str, step_s: float, name: str) -> Any:
    from org.orekit import frames
    from org.orekit.utils import AngularDerivativesFilter, CartesianDerivativesFilter

    filters = CartesianDerivativesFilter.valueOf(moving), AngularDerivativesFilter.valueOf(turning)
    provider = frames.ShiftingTransformProvider(from_gcrf, *filters, 2, step_s, 10, 1e4 * DAY_S, 30 * DAY_S)
    return frames.Frame(frames.FramesFactory.getGCRF(), provider, f"sampled {name}")

"""Solar activity as Orekit's NRLMSISE-00 asks for it: tables in Java, with a value for each UTC day.

Orekit's readers of space-weather files give the same values, but work out a history of Ap that the model never uses,
at every instant. That is a third of a numerical arc's time. A callback into Python would cost as much, so the interface
is implemented with the JDK's method handles. Call this inside `with orekit(cache):`.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from glare.orbit.handles import OBJECT, chained, class_named, implemented, method
from glare.orbit.solar import Activity
from glare.sky import DAY_S

_AP_TERMS = 7  # of which the model reads the first, the day's


@lru_cache(4)
def air_inputs(activity: tuple[float, float] | Activity) -> Any:
    """Of daily values, or of a constant F10.7 and Ap. It never changes, so threads may share it."""
    from java.lang import Double
    from jpype import JArray, JDouble
    from org.orekit.time import AbsoluteDate, TimeScalesFactory

    if isinstance(activity, Activity):
        weather, utc = activity.weather, TimeScalesFactory.getUTC()
        days = [AbsoluteDate(day.year, day.month, day.day, utc) for day in weather.days.tolist()]
        # To the digits that observatories give. The model wants the flux of the day before.
        flux, mean_flux = ([round(each, 1) for each in values.tolist()] for values in (weather.f107, weather.mean_f107))
        ap, days_after, last = np.round(weather.ap).tolist(), [day.shiftedBy(DAY_S) for day in days], days[-1]
    else:
        days = days_after = [AbsoluteDate.PAST_INFINITY]
        flux, mean_flux, ap, last = [activity[0]], [activity[0]], [activity[1]], AbsoluteDate.FUTURE_INFINITY
    methods = {
        "getMinDate": _constant(days_after[0]),
        "getMaxDate": _constant(last),
        "getDailyFlux": _by_date(days_after, (Double(float(each)) for each in flux)),
        "getAverageFlux": _by_date(days, (Double(float(each)) for each in mean_flux)),
        "getAp": _by_date(days, (JArray(JDouble)([float(each)] * _AP_TERMS) for each in ap)),
    }
    return implemented("org.orekit.models.earth.atmosphere.NRLMSISE00InputParameters", methods)


def _constant(value: Any) -> Any:
    """The handle `arguments -> value`."""
    from java.lang.invoke import MethodHandles

    anything = class_named(OBJECT)
    return MethodHandles.dropArguments(MethodHandles.constant(anything, value), 0, anything)


def _by_date(starts: list[Any], values: Iterable[Any]) -> Any:
    """The handle `arguments -> table.floorEntry(arguments[0]).getValue()`."""
    from java.lang import Integer
    from java.lang.invoke import MethodHandles
    from java.util import TreeMap

    table = TreeMap()
    for start, value in zip(starts, values, strict=True):
        table.put(start, value)
    element = MethodHandles.arrayElementGetter(class_named(OBJECT).arrayType())
    entry = method("java.util.TreeMap", "floorEntry", OBJECT).bindTo(table)
    value = method("java.util.Map$Entry", "getValue")
    return chained(MethodHandles.insertArguments(element, 1, Integer(0)), entry, value)

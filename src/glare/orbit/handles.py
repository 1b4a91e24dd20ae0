"""Small functions that run wholly in Java, composed from the JDK's method handles, since there is no compiler.

A call between Python and Java costs more than most of Orekit's getters do, and takes Python's lock. Use these inside
`with orekit(cache):`.
"""

from typing import Any

import numpy as np

from glare.geometry.vectors import Floats

OBJECT = "java.lang.Object"


def class_named(name: str) -> Any:
    import jpype

    return jpype.JClass(name).class_


def method(owner: str, name: str, *parameters: str) -> Any:
    from java.lang.invoke import MethodHandles

    return MethodHandles.publicLookup().unreflect(class_named(owner).getMethod(name, *map(class_named, parameters)))


def chained(first: Any, *others: Any) -> Any:
    """Each handle's result is the next one's first argument."""
    from java.lang.invoke import MethodHandles

    for handle in others:
        fitting = first.asType(first.type().changeReturnType(handle.type().parameterType(0)))
        first = MethodHandles.filterArguments(handle, 0, fitting)
    return first


def as_instance(interface: str, handle: Any) -> Any:
    """Of an interface with one method."""
    from java.lang.invoke import MethodHandleProxies

    return MethodHandleProxies.asInterfaceInstance(class_named(interface), handle)


def implemented(interface: str, methods: dict[str, Any]) -> Any:
    """An object whose methods are handles, each from the array of its arguments to its result."""
    from java.lang.invoke import MethodHandles
    from java.lang.reflect import Proxy
    from java.util import HashMap

    functions = HashMap()
    for name, handle in methods.items():
        functions.put(name, as_instance("java.util.function.Function", handle))
    # (proxy, method, arguments) -> functions.get(method.getName()).apply(arguments)
    by_name = method("java.util.HashMap", "get", OBJECT).bindTo(functions)
    apply = method("java.util.function.Function", "apply", OBJECT)
    call = chained(method("java.lang.reflect.Method", "getName"), by_name, apply)
    invoke = MethodHandles.dropArguments(call, 0, class_named(OBJECT))
    handler = as_instance("java.lang.reflect.InvocationHandler", invoke)
    return Proxy.newProxyInstance(class_named(interface).getClassLoader(), [class_named(interface)], handler)


def states_along(propagator: Any, origin: Any, offsets_s: Floats) -> Floats:
    """A row of position and velocity for each time after a date, in the propagator's own frame."""
    from java.util import Arrays
    from jpype import JArray, JDouble

    date, motion = "org.orekit.time.AbsoluteDate", "org.orekit.utils.PVCoordinates"
    motion_at = chained(
        method(date, "shiftedBy", "double").bindTo(origin),
        method("org.orekit.propagation.Propagator", "propagate", date).bindTo(propagator),
        method("org.orekit.propagation.SpacecraftState", "getPVCoordinates"),
    )
    offsets = Arrays.stream(JArray(JDouble)(np.ascontiguousarray(offsets_s)))
    motions = offsets.mapToObj(as_instance("java.util.function.DoubleFunction", motion_at)).toList()

    def vectors(getter: str) -> Floats:
        handle = chained(method(motion, getter), method("org.hipparchus.geometry.euclidean.threed.Vector3D", "toArray"))
        rows = motions.stream().map(as_instance("java.util.function.Function", handle)).toList()
        return np.array(rows.toArray(JArray(JDouble, 2)(0)))

    return np.hstack([vectors("getPosition"), vectors("getVelocity")])

"""A file's covariance, checked and turned into GCRF."""

from dataclasses import replace

import numpy as np

from glare.errors import InputError
from glare.formats.conventions import Basis, frame, frame_name
from glare.formats.local_frames import base_axes, local_frame
from glare.geometry.vectors import Floats, cross
from glare.orbit.runtime import to_date
from glare.orbit.state import OrbitState


def from_lower_triangle(terms: list[float], source: str) -> Floats:
    if len(terms) != 21:
        raise InputError(f"{source}: the covariance has {len(terms)} terms, not 21. Complete it, or remove it.")
    lower = np.zeros((6, 6))
    lower[np.tril_indices(6)] = terms
    return lower + np.tril(lower, -1).T


def with_covariance(state: OrbitState, matrix: Floats, named: str | None, basis: Basis, source: str) -> OrbitState:
    """The state with a 6×6 covariance in SI units, given in the `named` frame or else in that of the basis."""
    import jpype
    from org.orekit.utils import CartesianDerivativesFilter

    position, velocity = state.vector[:3], state.vector[3:]
    if named and (local := local_frame(named)):
        axes = base_axes(local.base, position, velocity) @ local.axes
        jacobian = np.kron(np.eye(2), axes)
        if named.upper().endswith("ROTATING"):
            rate = cross(position, velocity) / (position @ position)
            jacobian[3:, :3] = cross(rate, axes.T).T
    else:
        name = frame_name(named, f"{source}: COV_REF_FRAME") if named else basis.frame
        given, filled = basis.axes if name == basis.frame else frame(name), jpype.JArray.of(np.zeros((6, 6)))
        given.getTransformTo(frame("GCRF"), to_date(state.epoch)).getJacobian(CartesianDerivativesFilter.USE_PV, filled)
        jacobian = np.array(filled)

    sigmas = np.sqrt(np.abs(np.diag(matrix)))
    scale = np.where(sigmas > 1e-50, sigmas, 1)
    # The tolerance allows for a matrix that was printed with few digits.
    if not (np.abs(matrix) < 1e50).all() or np.linalg.eigvalsh(matrix / np.outer(scale, scale)).min() < -1e-2:
        raise InputError(f"{source}: the covariance is not positive. Correct it, or remove it.")
    if not matrix.any():
        return state  # a placeholder, not a claim of perfect knowledge
    return replace(state, covariance=tuple(map(tuple, (jacobian @ matrix @ jacobian.T).tolist())))

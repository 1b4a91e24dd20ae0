"""The pointing error that the auxiliary mode's magnetic control leaves, which every plan allows for."""

import numpy as np

from glare.geometry.vectors import Floats
from glare.mission import Auxiliary


def depointing_deg(auxiliary: Auxiliary, since_auxiliary_s: Floats) -> Floats:
    """The allowance is full when the auxiliary mode ends, and falls linearly to zero over `recovery_s`."""
    return auxiliary.depointing_deg * np.clip(1 - since_auxiliary_s / max(auxiliary.recovery_s, 1e-9), 0, 1)

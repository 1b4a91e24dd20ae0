"""What glare is used for: a folder for each use. To add one, write its folder and name it here."""

from importlib import import_module

from glare.runs import kinds
from glare.uses.options import Use

_FOLDERS = (
    "predict",
    "update",
    "tcg",
    "plan",
    "avoid",
    "check",
    "calibrate",
    "targets",
    "mount",
    "ensemble",
    "fleet",
    "rehearse",
)

USES: dict[str, Use] = {use.name: use for use in (import_module(f"{__name__}.{name}").USE for name in _FOLDERS)}

for _use in USES.values():
    if _use.kind:
        kinds.register(*_use.kind)

"""What glare is used for: a folder for each use. To add one, write its folder and list it here."""

from glare.runs import kinds
from glare.uses import avoid, check, ensemble, fleet, mount, predict, rehearse, tcg, update

USES = {
    use.name: use
    for use in (each.USE for each in (predict, update, tcg, avoid, check, mount, ensemble, fleet, rehearse))
}

for _use in USES.values():
    if _use.kind:
        kinds.register(*_use.kind)

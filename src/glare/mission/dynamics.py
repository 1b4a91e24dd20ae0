"""The mission file's `[dynamics]`: what a rehearsal needs to know of the body, its actuators and its control laws."""

from glare.mission.fields import Section


class Dynamics(Section):
    pass

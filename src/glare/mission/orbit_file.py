"""What the user says of an orbit file that does not say it itself, as the `[orbit_file]` table."""

from glare.mission.fields import Name, Section


class OrbitFile(Section):
    frame: Name | None = None
    units: Name | None = None
    time_system: Name | None = None

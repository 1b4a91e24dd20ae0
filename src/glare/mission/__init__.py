"""The validated mission file."""

from glare.mission.bulletin import Bulletin
from glare.mission.guidance import Auxiliary, Science
from glare.mission.loading import bulletin_in, load_mission
from glare.mission.model import Atmosphere, Data, Mission, Moon, Spacecraft
from glare.mission.pointing import Attitude, Timeline
from glare.mission.sensors import Station, Tracker

__all__ = [
    "Atmosphere",
    "Attitude",
    "Auxiliary",
    "Bulletin",
    "Data",
    "Mission",
    "Moon",
    "Science",
    "Spacecraft",
    "Station",
    "Timeline",
    "Tracker",
    "bulletin_in",
    "load_mission",
]

"""The prediction of several mission files."""

from glare.uses.fleet.stages import leop_fleet

__all__ = ["leop_fleet"]

"""The entry points by which users' deployments name the mounting survey and the avoidance plan."""

from glare.flows.uses import FLOWS

mount, avoid = FLOWS["mount"], FLOWS["avoid"]

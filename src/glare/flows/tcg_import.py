"""The entry point by which users' deployments name the telecommand generator."""

from glare.flows.uses import FLOWS

tcg_import = FLOWS["tcg"]

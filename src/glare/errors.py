"""The three ways a run ends short of success, and the exit status of each."""


class GlareError(Exception):
    """A failure whose message is written for the operator: the cause, then the remedy."""

    exit_status = 1


class InputError(GlareError):
    """The input is wrong. Nothing was changed, and trying again will not help."""

    exit_status = 2


class NeedsAttention(GlareError):
    """The input is sound, but a person must look: there is no safe plan, or its proof fails."""

    exit_status = 3


class PassingFault(GlareError):
    """The machine got in the way (a full disk, a lost cluster). The same run may succeed later."""

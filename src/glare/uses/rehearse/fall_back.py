"""The loss of a pod of thrusters in a science session, and the fall-back to the transition mode that follows."""

import math

import numpy as np

from glare.dynamics.pause import SETTLED_SPAN_S, Rehearsal
from glare.dynamics.sessions import Session
from glare.geometry.vectors import Integers
from glare.operations.findings import Findings
from glare.uses.rehearse.sessions import ScienceMode
from glare.uses.rehearse.verdicts import Outcome, Requirement, envelope

_HEALTHY_S = 600  # of the session before the loss


def fly_fall_back(mode: ScienceMode, sessions: list[Session], rehearsal: Rehearsal, lost_pods: Integers) -> Outcome:
    """In the fastest spin, each member loses its pod. The science mode flies on without knowing for `fall_back_s`."""
    given, law = mode.job.mission.dynamics, mode.law
    assert given and given.transition and given.thrusters
    transition = given.transition
    needed_s = _HEALTHY_S + law.fall_back_s + 2 * law.period_s + transition.settled_after_s + SETTLED_SPAN_S
    able = [each for each in sessions if np.ptp(each.longest.times) > needed_s and not mode.obstacle(each)]
    if not able:
        return Outcome(findings=Findings(warnings=["No session can be flown for long enough to test the fall-back."]))
    session = max(able, key=lambda each: float(np.linalg.norm(each.spin_rad_s)))
    healthy, unaware = (math.ceil(seconds / law.period_s) for seconds in (_HEALTHY_S, law.fall_back_s))
    flight = mode.flight(session)
    list(flight.fly(healthy))
    pod_of = np.repeat(np.arange(len(given.thrusters.pods)), [len(pod.pushes) for pod in given.thrusters.pods])
    flight.jet_gains[pod_of[:, None] == lost_pods] = 0
    list(flight.fly(unaware))
    flown = rehearsal.hold(flight.engine.motion, flight.now, flight.now + transition.settled_after_s + SETTLED_SPAN_S)
    assert flown.tracking
    errors, is_settled = flown.tracking.axis_error_deg, flown.times >= flown.times[0] + transition.settled_after_s
    after = f"Greatest error on any axis, from {transition.settled_after_s:g} s after the fall-back"
    requirements = [
        Requirement(
            "fall-back pointing",
            "Greatest error once a lost pod has ended a session",
            flown.error_deg.max(axis=0),
            law.fall_back_deg,
            "deg",
        ),
        Requirement("fall-back settled pointing", after, errors[is_settled].max(axis=0), transition.settled_deg, "deg"),
    ]
    limits = np.where(is_settled, transition.settled_deg, law.fall_back_deg)
    return Outcome(
        requirements, envelope("The fall-back with a pod lost, on the worst axis", flown.times, errors, limits)
    )

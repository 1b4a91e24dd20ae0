"""One flow at a time for each mission, through a concurrency limit whose slot cannot stay stranded.

A Prefect server counts slots in its database but keeps their leases in memory, so a restart leaves a slot taken for
ever. Nor does it tell who has one. So the holder keeps a sign of life in a Prefect variable, and a flow that waits
frees the slot once that sign has stopped. This asks nothing of the server's settings, or of anyone's clock.

Should a living holder ever lose its slot, the output folder's own lock still keeps the two runs apart.
"""

import logging
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate, VariableCreate, VariableUpdate
from prefect.exceptions import ObjectAlreadyExists, ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Crashed

BEAT_S = 5.0  # between a holder's signs of life
SILENCE_S = 45.0  # after which a holder is taken to be dead
UNCLAIMED_S = 90.0  # the same for a slot that no flow of ours has signed for: by then, a dead one's lease has run out
_LEASE_S = 60  # the shortest that Prefect allows
_LOOK_S = 1.0
_REMIND_S = 300.0
_log = logging.getLogger(__name__)

_Sign = dict[str, Any]


@contextmanager
def turn(limit: str) -> Iterator[None]:
    """Holds the one slot of a global concurrency limit, which is made if need be."""
    with get_client(sync_client=True) as client:
        slot = _Slot(client, limit)
        with suppress(ObjectAlreadyExists):  # two first runs may both create it
            client.upsert_global_concurrency_limit_by_name(limit, limit=1)
        if not client.read_global_concurrency_limit_by_name(limit).active:
            yield  # an operator has turned it off
            return
        sign = {
            "lease": slot.wait(),
            "flow_run": flow_run.id,
            "holder": f'the flow run "{flow_run.name}" on {socket.gethostname()}',
            "since": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        }
        ended = threading.Event()
        beating = threading.Thread(target=slot.keep, args=(sign, ended), daemon=True)
        try:
            slot.write(sign)
            beating.start()
            yield
        finally:
            ended.set()
            if beating.is_alive():
                beating.join()
            try:
                slot.give_back(sign)
            except httpx.HTTPError as error:  # the work itself is done
                _log.warning("The slot of %s cannot be given back (%r). The next flow will free it.", limit, error)


@dataclass(frozen=True)
class _Slot:
    client: SyncPrefectClient
    limit: str

    @property
    def variable(self) -> str:
        return f"{self.limit}-holder"

    def wait(self) -> str:
        """Returns the lease."""
        seen, changed = self.read(), time.monotonic()
        told, told_at = None, changed
        while (lease := self._take()) is None:
            now, sign = time.monotonic(), self.read()
            if sign != seen:
                seen, changed = sign, now
            if sign and self._has_ended(sign):
                self._free(sign, f"{sign['holder']} ended without giving it back")
            elif sign and now - changed > SILENCE_S:
                self._free(sign, f"{sign['holder']} has given no sign of life for {SILENCE_S:g} s")
            elif not sign and now - changed > UNCLAIMED_S:
                self._free(None, f"no flow has signed for it in {UNCLAIMED_S:g} s, as happens after a server's restart")
                changed = now
            elif told != _why(sign) or now - told_at > _REMIND_S:
                told, told_at = _why(sign), now
                _log.warning("Waiting for the concurrency limit %s: %s.", self.limit, told)
            time.sleep(_LOOK_S)
        return lease

    def keep(self, sign: _Sign, ended: threading.Event) -> None:
        while not ended.wait(BEAT_S):
            with suppress(httpx.HTTPError):  # the server may be on its way back
                if self._is_anothers(sign):
                    return
                self.write(sign | {"alive": datetime.now(UTC).isoformat()})
                self._renew(sign)

    def give_back(self, sign: _Sign) -> None:
        if not self._is_anothers(sign):
            with suppress(ObjectNotFound):
                self.client.delete_variable_by_name(self.variable)
            if not self._renew(sign):  # the server has lost the lease, and would never lower the count
                self._reset()
        self.client.release_concurrency_slots_with_lease(sign["lease"])

    def read(self) -> _Sign | None:
        found = self.client.read_variable_by_name(self.variable)
        return found.value if found and isinstance(found.value, dict) and "lease" in found.value else None

    def write(self, sign: _Sign) -> None:
        try:
            self.client.update_variable(VariableUpdate(name=self.variable, value=sign))
        except httpx.HTTPStatusError as error:
            if error.response.status_code != httpx.codes.NOT_FOUND:
                raise
            with suppress(ObjectAlreadyExists):
                self.client.create_variable(VariableCreate(name=self.variable, value=sign))

    def _take(self) -> str | None:
        try:
            granted = self.client.increment_concurrency_slots_with_lease([self.limit], 1, "concurrency", _LEASE_S)
        except httpx.HTTPStatusError as error:
            if error.response.status_code == httpx.codes.LOCKED:
                return None
            raise
        return str(granted.json()["lease_id"])

    def _free(self, sign: _Sign | None, reason: str) -> None:
        """Of several flows that wait, only one can delete the variable, or create it. That one frees the slot."""
        try:
            if sign:
                self.client.delete_variable_by_name(self.variable)
            else:
                self.client.create_variable(VariableCreate(name=self.variable, value="being freed"))
        except (ObjectNotFound, ObjectAlreadyExists):
            # One that was killed at this very point must not be in the way for ever.
            if not sign and self.read() is None:
                with suppress(ObjectNotFound):
                    self.client.delete_variable_by_name(self.variable)
            return
        _log.warning("Freeing the slot of the concurrency limit %s: %s.", self.limit, reason)
        if sign and self._renew(sign):
            self.client.release_concurrency_slots_with_lease(sign["lease"])
        else:
            self._reset()
        if sign and sign["flow_run"] and not self._has_ended(sign):
            self.client.set_flow_run_state(sign["flow_run"], Crashed(message="It stopped giving signs of life."))

    def _renew(self, sign: _Sign) -> bool:
        """Whether the server still knows the lease."""
        try:
            self.client.renew_concurrency_lease(sign["lease"], _LEASE_S)
        except httpx.HTTPStatusError as error:
            if error.response.status_code in (httpx.codes.GONE, httpx.codes.NOT_FOUND):
                return False
            raise
        return True

    def _reset(self) -> None:
        self.client.update_global_concurrency_limit(self.limit, GlobalConcurrencyLimitUpdate(active_slots=0))

    def _is_anothers(self, sign: _Sign) -> bool:
        found = self.read()
        return found is not None and found["lease"] != sign["lease"]

    def _has_ended(self, sign: _Sign) -> bool:
        with suppress(ObjectNotFound):  # a run that was deleted may be at work all the same
            state = sign["flow_run"] and self.client.read_flow_run(UUID(sign["flow_run"])).state
            return bool(state and state.is_final())
        return False


def _why(sign: _Sign | None) -> str:
    if sign:
        return f"{sign['holder']} has had it since {sign['since']}"
    return f"its slot is taken, but no flow has signed for it. If none does, it is freed in {UNCLAIMED_S:g} s"

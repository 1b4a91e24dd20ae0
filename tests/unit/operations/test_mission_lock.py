"""The flows of one mission wait for each other, and never for one that has died."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from processes import eventually

from glare.operations.mission_lock import mission_lock

HOLDER = """
import sys
from pathlib import Path
from glare.operations.mission_lock import mission_lock

with mission_lock(Path("locks"), "one", "the first flow"):
    print("locked", flush=True)
    sys.stdin.read()
"""


def test_a_flow_says_whom_it_waits_for_and_goes_on_when_that_one_is_killed(tmp_path, caplog):
    def enter(mission):
        with mission_lock(tmp_path / "locks", mission, "the second flow"):
            return mission

    command = [sys.executable, "-c", HOLDER]
    with (
        ThreadPoolExecutor(1) as pool,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder,
    ):
        assert holder.stdout.readline() == "locked\n"
        assert enter("another") == "another"
        waiting = pool.submit(enter, "one")
        eventually(lambda: "another flow of one to end: the first flow, running since" in caplog.text, "the warning")
        assert not waiting.done()
        holder.kill()
        assert waiting.result(timeout=300) == "one"
    assert enter("one") == "one"

"""A process that has just read a table must not abort as it exits."""

import subprocess
import sys

from builders import released

# Exits at the worst moment: as soon as a read returns while one of Arrow's threads still holds Python's bytes. That
# thread is kept waiting for the GIL until the interpreter is finalising, as a loaded machine does by chance.
SCRIPT = """
import sys, time
from pathlib import Path
from glare.runs.store import Run

run = Run(Path(sys.argv[1]))
content = run.read("pauses.parquet")
Run.read = lambda self, name, content=content: content
owners = sys.getrefcount(content)
sys.setswitchinterval(5)
for _ in range(3000):
    run.table("pauses")
    if sys.getrefcount(content) > owners:
        break
deadline = time.perf_counter() + 0.05
while time.perf_counter() < deadline:
    pass

class SlowToEnd:
    def __del__(self, sleep=time.sleep):
        sleep(0.05)

sys.kept = SlowToEnd()
sys.stdout = sys.stderr = None
"""


def test_no_thread_of_arrow_holds_a_python_buffer_at_exit(tmp_path):
    folder = released(tmp_path) / "tcg" / "latest"
    (tmp_path / "leave.py").write_text(SCRIPT)
    ended = subprocess.run([sys.executable, "-m", "leave", folder], capture_output=True, text=True, cwd=tmp_path)
    assert (ended.returncode, ended.stderr) == (0, "")

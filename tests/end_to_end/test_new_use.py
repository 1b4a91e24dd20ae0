"""The use that the architecture page shows, added to a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from builders import MISSION, ROOT

import glare

SCRIPT = """
import sys
import glare
from glare import cli
from glare.flows.uses import radius

run = glare.radius(sys.argv[1], step=3600, days=0.5, cache=sys.argv[2])
print(len(run["radii"]), run.report().name, list(radius.parameters.properties))
sys.argv = ["glare", "radius", sys.argv[1], "--days", "0.5", "--cache", sys.argv[2]]
cli.main()
"""


def test_a_use_is_one_folder_and_one_registration(tmp_path, cache):
    package = Path(shutil.copytree(Path(glare.__file__).parent, tmp_path / "site/glare"))
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    (package / "uses/radius").mkdir()
    for name, code in re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.DOTALL):
        (package / name).write_text(code)
    listed = package / "uses/__init__.py"
    listed.write_text(listed.read_text().replace('    "predict",\n', '    "predict",\n    "radius",\n'))

    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    ran = subprocess.run(
        [sys.executable, "-c", SCRIPT, MISSION, cache], env=environment, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    assert "12 report.html ['mission', 'step', 'days', 'out', 'cache']" in ran.stdout
    assert re.search(r"Least radius: +70\d\d km", ran.stdout)


def test_a_kind_that_is_not_registered_is_an_error(leop, command, tmp_path):
    manifest = Path(shutil.copytree(leop.folder, tmp_path / "run")) / "manifest.json"
    manifest.write_text(json.dumps(leop.manifest | {"kind": "radius"}))
    outcome = command("report", manifest.parent)
    assert outcome.status == 2
    assert 'kind "radius" are unknown' in outcome.err

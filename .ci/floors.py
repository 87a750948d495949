"""Print each dependency pinned to the lowest version that pyproject.toml allows, as a requirements file."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name not in ("dev", "docs")]
for requirement in project["dependencies"] + [requirement for needs in extras for requirement in needs]:
    print(re.sub(r">=([\w.]+).*", r"==\1", requirement))

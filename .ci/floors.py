"""Print requirements pinned to the lowest versions that pyproject.toml allows.

The arguments name the lists: "dependencies", or an extra.
"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
lists = {"dependencies": project["dependencies"], **project["optional-dependencies"]}
for name in sys.argv[1:]:
    for requirement in lists[name]:
        print(re.sub(r">=([\w.]+).*", r"==\1", requirement))

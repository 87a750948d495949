"""A hook for MkDocs that turns `<!-- api: MODULE -->` into an entry for each function and class in its `__all__`.

mkdocstrings would leave out a function that is named like its file, such as `solve`.
"""

import inspect
import re
from importlib import import_module


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r"<!-- api: ([\w.]+) -->", lambda found: _entries(found[1]), markdown)


def _entries(name: str) -> str:
    module = import_module(name)
    members = [getattr(module, public) for public in module.__all__]
    listed = [*filter(inspect.isfunction, members), *filter(inspect.isclass, members)]
    return "\n\n".join(f"::: {member.__module__}.{member.__qualname__}" for member in listed)

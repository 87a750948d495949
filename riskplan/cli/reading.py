"""The options that settle ambiguous files, for every command that reads one."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from riskplan.tables import ReadOptions

_OPTIONS = {
    "encoding": (str, "--encoding", "The code page of text that is not Unicode, such as cp1250."),
    "separator": (str, "--separator", "The character between cells, or 'tab'."),
    "decimal": (str, "--decimal", "The decimal mark: point or comma."),
    "day_first": (bool, "--day-first/--month-first", "How to read a date such as 01/02/2024."),
    "case_sensitive": (bool, "--case-sensitive", "Labels that differ only in case are different."),
    "sheet": (str, "--sheet", "The sheet to read, where several fit."),
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the parameter `reading: ReadOptions` of a command by one option for each of its fields.

    Put it under `@app.command()`.
    """
    signature = inspect.signature(command, eval_str=True)
    parameters = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
    for name, (kind, flag, text) in _OPTIONS.items():
        option = typer.Option(flag, help=text, show_default=False, rich_help_panel="Ambiguous files")
        annotation: Any = Annotated[kind | None, option]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))

    @wraps(command)
    def run(**arguments: Any) -> None:
        reading = ReadOptions(**{name: arguments.pop(name) for name in _OPTIONS})
        command(**arguments, reading=reading)

    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run

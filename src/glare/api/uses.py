"""A function for each use, built from its options. Those that are required come first, and the others are keywords."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from glare.api.arguments import AnyPath
from glare.api.result import Result, folder_of, open_run
from glare.operations.runner import Front
from glare.uses import USES, predict
from glare.uses.options import Option, Use, function_of, options_of


def function_for(use: Use) -> Callable[..., Result]:
    options = options_of(use.options)

    def call(given: dict[str, Any]) -> Result:
        given |= {
            each.name: folder_of(given[each.name]) for each in options if each.is_path and given[each.name] is not None
        }
        outcome = use.run(use.options(**given), Front())
        return replace(open_run(outcome.folder), later_alerts=getattr(outcome, "alerts", ()))

    doc = " ".join(filter(None, [use.purpose, f"It matches `glare {use.name}`." * use.has_command, use.remarks]))
    return function_of(call, use.name, "glare", doc, list(map(_parameter, options)), Result)


def _parameter(option: Option) -> inspect.Parameter:
    annotation = (AnyPath if option.type is Path else AnyPath | None) if option.is_path else option.type
    if option.is_required:
        return inspect.Parameter(option.name, inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=annotation)
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=annotation)


FUNCTIONS = {name: function_for(use) for name, use in USES.items()}
FUNCTIONS[predict.EVERYDAY_NAME] = function_for(replace(predict.USE, name=predict.EVERYDAY_NAME))

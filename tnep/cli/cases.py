"""`tnep cases`."""

import json

from tnep.cli.common import JsonOpt


def cases(as_json: JsonOpt = False) -> None:
    """List the built-in cases."""
    from tnep.case import builtin_cases, load_case

    listed = {}
    for name, folder in builtin_cases().items():
        case = load_case(folder)
        listed[name] = {
            "model": case.settings.model,
            "buses": len(case.buses),
            "corridors": len(case.corridors),
            "description": case.settings.description,
            "source": case.settings.source,
            "folder": str(folder),
        }
    if as_json:
        print(json.dumps({"cases": listed}, indent=1))
        return
    for name, facts in listed.items():
        print(f"{name:<21}{facts['model']:<13}{facts['description']}")

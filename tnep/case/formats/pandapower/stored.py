"""A network that pandapower saved as JSON, read as data."""

import json
from pathlib import Path

from tnep.case.build import Imported
from tnep.case.formats.extras import using
from tnep.case.formats.pandapower.reader import read_pandapower
from tnep.case.text import read_text
from tnep.errors import InputError


def open_pandapower(path: Path) -> Imported:
    """Only the file's tables are read: `from_json` would build any object that it names."""
    try:
        stored = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}); save it with pandapower.to_json") from None
    if not isinstance(stored, dict) or stored.get("_class") != "pandapowerNet":
        raise InputError(f"{path}: not a pandapower network; name a case, or a file from to_json")
    with using("pandapower", str(path)) as pandapower:
        import pandas as pd

        net, items = pandapower.create_empty_network(), stored["_object"]
        for key, item in (json.loads(items) if isinstance(items, str) else items).items():
            if isinstance(item, dict) and item.get("_class") == "DataFrame":
                if item.get("is_multiindex") or item.get("is_multicolumn"):
                    continue
                table = json.loads(item["_object"])
                index = pd.Index(table["index"], dtype=None if table["index"] else int)
                frame = pd.DataFrame(table["data"], index, table["columns"])
                net[key] = frame.astype(item.get("dtype", {}), errors="ignore")
            elif isinstance(item, str | int | float) or key == "user_pf_options":
                net[key] = item
        controllers, net["controller"] = net.controller, net.controller.iloc[:0]
        pandapower.convert_format(net)
        net["controller"] = controllers
    return read_pandapower(net, str(path), path.stem)

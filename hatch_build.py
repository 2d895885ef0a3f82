"""Packs the folders that users copy and edit into the wheel, inside the one import package."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShipFolders(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # An editable install reads them from the checkout, so that edits take effect.
        if version != "editable":
            for folder in ("problems", "operators", "experiments"):
                build_data["force_include"][folder] = f"tnep/_shipped/{folder}"

"""The economic model: a year of optimal flows, and the circuits that pay for themselves in it."""

from tnep.models.economic.model import Economic

__all__ = ["Economic"]

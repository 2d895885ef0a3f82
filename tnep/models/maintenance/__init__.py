"""The model of Mahdavi, Monsef and Romero (2017), with its equation numbers. Start at `model`.

`curves`, `choose` and `plain` read like the paper. `upkeep` and `fast` are their compiled twins.
"""

from tnep.models.maintenance.model import Maintenance as Maintenance

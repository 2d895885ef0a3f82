"""The maintenance model of Mahdavi, Monsef and Romero (2017), whose equation numbers are used.

`curves`, `choose` and `plain` read like the paper. `upkeep` and `fast` are their compiled twins.
"""

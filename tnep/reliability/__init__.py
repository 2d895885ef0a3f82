"""Composite reliability: a source of states, the load that each curtails, and indices over them.

Each folder builds on those before it: `system`, `curtailment`, `indices`, `states`.
`assess`, `compare` and `sensitivity` are the ways in.
"""

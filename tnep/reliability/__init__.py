"""Composite reliability: a source of states, a curtailment LP, and indices summed over them.

`system` says what can fail. `enumeration`, `sampling`, `genetic` and `sequential` supply states.
`pieces` finds each state's curtailment at every load, `outcomes` turns that into indices, and
`tally` adds them up. `assess`, `compare` and `sensitivity` are the ways in.
"""

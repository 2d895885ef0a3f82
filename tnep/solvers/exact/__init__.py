"""The disjunctive MILP: an exact solver for `investment`, and lower bounds for the other models.

`scope` says what of a problem the MILP can hold, `formulation` writes it in Pyomo, `engines` solve
it, and `proof` repeats that until the evaluator agrees. `milp` and `certify` are the two ways in.
"""

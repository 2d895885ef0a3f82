"""The built-in parts by role and name. They are named, not imported, so that each loads late."""

PARTS = {
    "algorithm": {
        "generational": "tnep.solvers.genetic:Generational",
        "steady_state": "tnep.solvers.genetic:SteadyState",
    },
    "start": {
        "anywhere": "tnep.operators.starts:Anywhere",
        "sparse": "tnep.operators.starts:Sparse",
    },
    "selection": {
        "roulette": "tnep.operators.deap_parts:Roulette",
        "tournament": "tnep.operators.deap_parts:Tournament",
    },
    "crossover": {
        "one_point": "tnep.operators.deap_parts:OnePoint",
        "two_point": "tnep.operators.deap_parts:TwoPoint",
        "uniform": "tnep.operators.deap_parts:Uniform",
    },
    "mutation": {
        "add_remove_swap": "tnep.operators.mutations:AddRemoveSwap",
        "redraw": "tnep.operators.deap_parts:Redraw",
        "ruin": "tnep.operators.mutations:Ruin",
    },
    "repair": {
        "hybrid": "tnep.operators.repairs:HybridRepair",
    },
    "local_search": {
        "descent": "tnep.operators.local:Descent",
    },
}

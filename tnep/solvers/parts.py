"""The built-in parts by role and name. They are named, not imported, so that each loads late."""

PARTS = {
    "algorithm": {
        "annealing": "tnep.solvers.baselines:Annealing",
        "chu_beasley": "tnep.solvers.baselines:ChuBeasley",
        "construct": "tnep.solvers.baselines:Construct",
        "random": "tnep.solvers.baselines:RandomSearch",
        "regions": "tnep.solvers.regions:Regions",
        "de": "tnep.solvers.pymoo_algorithms:DE",
        "ga": "tnep.solvers.pymoo_algorithms:GA",
        "nsga2": "tnep.solvers.nsga:NSGA2",
        "nsga3": "tnep.solvers.nsga:NSGA3",
        "pso": "tnep.solvers.pymoo_algorithms:PSO",
        "generational": "tnep.solvers.genetic:Generational",
        "milp": "tnep.solvers.exact.milp:Milp",
        "steady_state": "tnep.solvers.genetic:SteadyState",
    },
    "start": {
        "anywhere": "tnep.operators.starts:Anywhere",
        "sparse": "tnep.operators.starts:Sparse",
        "garver": "tnep.operators.constructive:Garver",
        "si": "tnep.operators.guided:SiConstruction",
        "vgs": "tnep.operators.constructive:VillasanaGarverSalon",
    },
    "selection": {
        "roulette": "tnep.operators.deap_parts:Roulette",
        "tournament": "tnep.operators.deap_parts:Tournament",
    },
    "crossover": {
        "one_point": "tnep.operators.deap_parts:OnePoint",
        "regional": "tnep.operators.regional:Regional",
        "two_point": "tnep.operators.deap_parts:TwoPoint",
        "uniform": "tnep.operators.deap_parts:Uniform",
    },
    "mutation": {
        "add_remove_swap": "tnep.operators.mutations:AddRemoveSwap",
        "redraw": "tnep.operators.deap_parts:Redraw",
        "retime": "tnep.operators.stages:Retime",
        "si": "tnep.operators.guided:SiMutation",
        "ruin": "tnep.operators.mutations:Ruin",
    },
    "repair": {
        "hybrid": "tnep.operators.repairs:HybridRepair",
    },
    "local_search": {
        "descent": "tnep.operators.local:Descent",
        "prune": "tnep.operators.constructive:Prune",
    },
}

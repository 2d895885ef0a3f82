"""The parts that a recipe puts together. Each is called with the `Search` first.

start(search, count) -> genomes          mutation(search, genome) -> genome
selection(search, scores, count) -> rows repair(search, genomes) -> genomes
crossover(search, one, other) -> both    local_search(search, genome) -> genome
"""

from tnep.operators.part import Part

__all__ = ["Part"]

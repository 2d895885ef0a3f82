"""Published figures beside ours: one module a paper, and one for the classic benchmarks.

Nothing outside this package and the tests reads the figures in `data`.
"""

"""The compiled inner loop of the covering proof.

Its moves are heuristic, and its checks are not. An outage counts as covered only when `relief.relieve` or
`leaves.drop_covered` has checked a dispatch against every limit, or by the rule in `small_events`.

Only `codes` and `arrays` are imported at the top of other modules. Numba is large, and many processes never
need it. With NUMBA_DISABLE_JIT=1 the kernel runs as plain Python, for a debugger or for test coverage.

Two habits are for speed. A loop first takes the arrays that it needs into local names, so that it need not
load them again after each store. And it counts faults by adding conditions, with no branch or early return,
so that it vectorises. A test reads `not x <= limit` where NaN must fail it.
"""

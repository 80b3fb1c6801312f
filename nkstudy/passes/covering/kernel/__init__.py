"""The compiled inner loop of the covering proof.

Its moves are heuristic, and its verdict is not. An outage counts as covered only when `dispatch.is_cover` or
`leaves.survives` has checked a dispatch against every limit, or by the rule in `children.close_quiet`.

Only `arrays` is imported at the top of other modules. Numba is large, and many processes never need it.
"""

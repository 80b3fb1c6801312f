"""The compiled inner loop of the covering proof.

Its moves are heuristic, and its verdict is not: an outage counts as covered only when `dispatch.is_cover`
or `leaves.first_uncovered` has checked a dispatch against every limit.

Only `arrays` is imported at the top of other modules. Numba is large, and many processes never need it.
"""

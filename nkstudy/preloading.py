"""What a worker imports before any row's clock starts.

This module itself imports nothing, so that workers can start before the caller has loaded the rest.
"""


def load_tasks() -> None:
    import nkstudy.solve.scenario  # noqa: F401
    from nkstudy.analyses import ANALYSES

    for analysis in ANALYSES:
        analysis.load_work()

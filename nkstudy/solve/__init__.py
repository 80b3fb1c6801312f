"""Which tasks each row runs."""


def load_tasks() -> None:
    """What a worker imports before any row's clock starts. This module itself imports nothing."""
    import nkstudy.solve.scenario  # noqa: F401

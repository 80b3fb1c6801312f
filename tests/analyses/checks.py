"""Holding a row of a result against the brute force."""

import pytest


def names_in(text):
    return text.item().split(", ") if text.item() else []


def check_overloads(row, grid, losses, limit, within=1e-6):
    """Assert all that a row says of overloads, and return the loadings above the limit, by line."""

    def close(value):
        return pytest.approx(value, rel=within, abs=1e-5)

    worst = grid.worst_loadings(losses)
    assert (row["error"], row["overload_covered"]) == ("", 1)
    assert row["overload"].item() == close(max(worst.values()))
    lost = grid.lost_by(names_in(row["overload_outage"]))
    assert lost in losses
    assert grid.loadings(lost)[row["overload_line"].item()] == close(row["overload"].item())

    listed = row["line_loading"].dropna("line").to_series().to_dict()
    assert {line for line in worst if worst[line] > limit * (1 + 2 * within)} <= set(listed)
    for line, loading in listed.items():
        of_line = row.sel(line=line)
        lost = grid.lost_by(names_in(of_line["line_loading_outage"]))
        assert lost in losses
        assert limit < loading == close(worst[line])
        assert grid.loadings(lost)[line] == close(loading)
        assert grid.loadings(frozenset())[line] == close(of_line["line_loading_intact"].item())
    return listed

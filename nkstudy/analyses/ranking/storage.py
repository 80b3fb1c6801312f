"""The ranking in the result file."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from nkstudy.analyses.ranking.findings import RankingFindings, ranked_states
from nkstudy.analysis import Keys
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.results.dataset import in_brief, isolated_demand
from nkstudy.results.differences import changed
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.plain_values import Answer, Result
from nkstudy.results.resume import Positions
from nkstudy.results.storage import Labels, Storage
from nkstudy.results.variables import ROW, Variable, brief_state, power
from nkstudy.study.schema import Study

_RANK = (*ROW, "rank")

VARIABLES = {
    **brief_state("ranking", _RANK, "load shed"),
    "ranking_isolated": power(_RANK, "demand in islands with no supply"),
    "ranking_complete": Variable(ROW, False, "it is proven that the ranking misses no outage"),
}


class RankingStorage(Storage):
    def variables(self, keys: Keys) -> Mapping[str, Variable]:
        return VARIABLES

    def labels(self, study: Study, problems: Mapping[str, Problem], rows: Sequence[Row]) -> Labels:
        longest = max((len(ranked_states(row)) for row in rows), default=0)
        return {"rank": np.arange(1, longest + 1)}

    def store(self, arrays: LabelledArrays, study: Study, problem: Problem, row: Row) -> None:
        findings = row.get(RankingFindings) or RankingFindings()
        arrays.put({"ranking_complete": findings.is_complete}, scenario=row.scenario, k=row.k)
        problem = row.changed(problem)
        for rank, state in enumerate(findings.states, start=1):
            values = in_brief("ranking", state, problem)
            values["ranking_isolated"] = isolated_demand(problem, state)
            arrays.put(values, scenario=row.scenario, k=row.k, rank=rank)

    def differences(self, stored: Result, study: Study) -> Iterator[str]:
        yield from changed("rank", stored.study["rank"], study.rank)
        if stored.study["rank"] == study.rank == "all":
            for k in stored.ks:
                before = stored.criterion.limit(k) if stored.criterion else None
                now = study.criterion.limit(k) if study.criterion else None
                yield from changed(f"the limit for k = {k}", before, now)

    def restore(self, answer: Answer, study: Study, problem: Problem, row: Row) -> None:
        states = map(Positions(problem).state, answer.brief_states("ranking"))
        row.put(RankingFindings(tuple(states), is_complete(answer)))


def is_complete(answer: Answer) -> bool:
    return bool(answer["ranking_complete"])

"""Estimating one year's measures: what can be summed exactly is, and only the rest is sampled."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Concatenate, TypeVar

import numpy as np

from nkstudy.analyses.adequacy.effects import Effects, small_outages
from nkstudy.analyses.adequacy.estimate import Estimate, Tally
from nkstudy.analyses.adequacy.generation import Generation
from nkstudy.analyses.adequacy.measures import JUDGED
from nkstudy.analyses.adequacy.residuals import Design, sample_states, solve_small_outages, sum_states
from nkstudy.analyses.adequacy.states import States
from nkstudy.analyses.adequacy.year import Year
from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.passes.effort import lp_seconds
from nkstudy.solve.passes import on_every_lane
from nkstudy.study.chances import Adequacy
from nkstudy.workers.pool import Job

MOST_SUMMED = 5000
SUMMING_SECONDS = 2.0
"""For the states that are summed one by one."""
EFFECTS_SECONDS = 30.0
"""For the effects of small outages."""
BATCH_SECONDS = 0.25
"""These are nominal, by `lp_seconds`, so that no figure depends on the machine."""
LARGEST_BATCH = 500
FEWEST_SAMPLES = 1000
GROWTH = 1.2
"""The error is judged only each time the samples have grown so much, lest a lucky moment end them."""

_Found = TypeVar("_Found")


class Estimator:
    """It hands each better estimate to `publish`."""

    def __init__(self, job: Job, year: Year, settings: Adequacy, publish: Callable[[Estimate], None]) -> None:
        self._job = job
        self._year = year
        self._settings = settings
        self._publish = publish
        self._lp_seconds = lp_seconds(year.problem)
        self._batch_size = min(max(int(BATCH_SECONDS / self._lp_seconds), 10), LARGEST_BATCH)
        self._estimate: Estimate | None = None

    async def run(self, earlier: Estimate | None) -> Estimate | None:
        """The estimate, continued from an earlier one of the same year. None if time allowed no figure."""
        if earlier and earlier.digest == self._year.digest(self._settings.seed):
            self._estimate = earlier
        with suppress(OutOfTime):
            if not self._is_done():
                await self._improve()
        if self._estimate is None:
            return None
        status = "estimate" if self._is_done() else "out of time"
        return replace(self._estimate, status="exact" if self._estimate.is_exact else status)

    def _is_done(self) -> bool:
        estimate = self._estimate
        if estimate is None or estimate.is_exact:
            return estimate is not None
        is_judged = estimate.checkpoints and estimate.checkpoints[-1].samples == estimate.sampled.states
        return (
            bool(is_judged)
            and estimate.sampled.states >= FEWEST_SAMPLES
            and estimate.is_within(self._settings.error)
        )

    async def _improve(self) -> None:
        self._job.activity.begin("adequacy: summing")
        generation, states, of_generation = await self._job.run(_set_up, self._year, self._most_summed())
        if generation.is_simple and _is_one_bus(self._year.problem):
            self._estimate = self._first_estimate(of_generation, unseen_weight=0.0)
            return
        design = Design(self._year, generation, states, await self._effects(generation, states))
        if self._estimate is None:
            exact = of_generation + Tally(*design.effects.means())
            for tally in await self._in_batches(sum_states, [design], list(states.summed())):
                exact += tally
            self._estimate = self._first_estimate(exact, states.greatest_weight)
        if not self._estimate.is_exact:
            self._job.activity.begin("adequacy: sampling")
            await self._sample(design)

    def _most_summed(self) -> int:
        lps_a_state = len(self._year.counts) if len(self._year.varying_units) else 1
        return min(int(SUMMING_SECONDS / self._lp_seconds), MOST_SUMMED) // lps_a_state

    async def _effects(self, generation: Generation, states: States) -> Effects:
        most = int(EFFECTS_SECONDS / self._lp_seconds) if states.greatest_weight else 0
        outages = small_outages(self._year, states.is_uncertain, most)
        residuals: dict[Outage, Floats] = {}
        for found in await self._in_batches(
            solve_small_outages, [self._year, generation, states.certain], outages
        ):
            residuals |= found
        return Effects(residuals, self._year)

    async def _in_batches(
        self,
        task: Callable[Concatenate[Context, ...], _Found],
        shared: Sequence[object],
        items: Sequence[object],
    ) -> list[_Found]:
        """What the task finds for each batch of the items, in their order."""
        starts = range(0, len(items), self._batch_size)
        waiting = iter(starts)
        found: dict[int, _Found] = {}

        async def work() -> None:
            for start in waiting:
                found[start] = await self._job.run(task, *shared, items[start : start + self._batch_size])
                self._job.activity.done = len(found) / len(starts)

        await on_every_lane(self._job, work, len(starts))
        return [found[start] for start in starts]

    def _first_estimate(self, exact: Tally, unseen_weight: float) -> Estimate:
        year = self._year
        sampled = replace(Tally.empty(len(year.unavailability)), largest=unseen_weight * _unseen_loss(year))
        is_exact = not sampled.largest.any()
        return Estimate(year.digest(self._settings.seed), year.hours, exact, sampled, is_exact)

    async def _sample(self, design: Design) -> None:
        """Take in batches in the order of their numbers, whichever ends first, until the error is reached."""
        assert self._estimate
        numbers = count(self._estimate.batches)
        ended: dict[int, Tally] = {}

        async def work() -> None:
            while not self._is_done():
                number = next(numbers)
                ended[number] = await self._job.run(
                    sample_states, design, self._settings.seed, number, self._batch_size
                )
                while self._estimate and self._estimate.batches in ended and not self._is_done():
                    self._take_in(ended.pop(self._estimate.batches))

        await on_every_lane(self._job, work, self._job.pool.size + 1)

    def _take_in(self, batch: Tally) -> None:
        assert self._estimate
        estimate = self._estimate
        estimate = replace(
            estimate, sampled=estimate.sampled + batch, batches=estimate.batches + 1, status="unfinished"
        )
        checkpoints = estimate.checkpoints
        if not checkpoints or estimate.sampled.states >= GROWTH * checkpoints[-1].samples:
            estimate = replace(estimate, checkpoints=(*checkpoints, estimate.checkpoint))
            self._publish(estimate)
        self._estimate = estimate
        # The error falls with the root of the samples.
        wanted = self._settings.error * estimate.measures[JUDGED]
        self._job.activity.done = min(float((wanted / estimate.errors).min()) ** 2, 1.0)


def _set_up(context: Context, year: Year, most_summed: int) -> tuple[Generation, States, Tally]:
    """The model of generation, the states, and the mean of the simple shortfall."""
    generation = Generation(year)
    return generation, States(year, most_summed), Tally(*generation.means())


def _is_one_bus(problem: Problem) -> bool:
    """Whether the network adds to no shortfall: it is in one piece, has no limits, and never fails."""
    assert problem.unavailability is not None
    lines = problem.network.lines
    return bool(
        not problem.ignores_isolated
        and not problem.event_lines.sum(axis=1)[problem.unavailability > 0].any()
        and problem.network.islands(~lines.is_link).max() == 0
        and np.isinf(lines.rating[~lines.is_link]).all()
        and not lines.shift.any()
        and (lines.reactance >= 0).all()
    )


def _unseen_loss(year: Year) -> Floats:
    """The LOLE and EENS of a state that is short at the peak by the largest load or unit.

    The error allows for one such state, which the samples may have missed.
    """
    problem = year.problem
    demand = problem.upper.sum()
    can_fail = problem.event_units.sum(axis=0) > 0
    at_peak = max(problem.upper.max(), problem.capacity[can_fail].max(initial=0))
    sheds = np.maximum(at_peak - (1 - year.factors) * demand, 0.0)
    return np.array([year.counts[sheds > 0].sum(), year.counts @ sheds])

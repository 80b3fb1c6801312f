"""A baseline: the covering walk that visits every outage but single meshed lines, as commit 50497c5 has it.

Run with that commit first on the path, as `plain_walk.py STUDY_JSON SHED`. It is told the answer, and prints
the seconds of its serial part, and of its pass on one core as a sample of blocks suggests.
"""

import json
import random
import sys
import time

SAMPLE_SECONDS = 8.0


def main() -> None:
    from nkstudy.network.build import build_problems
    from nkstudy.operation.context import Context, OutOfTime
    from nkstudy.operation.evaluator import warm_evaluator
    from nkstudy.operation.state import State
    from nkstudy.passes.collectors import Incumbent
    from nkstudy.passes.covering.plan import make_plan
    from nkstudy.passes.covering.sweep import Sweeper
    from nkstudy.passes.covering.warmup import load_kernel
    from nkstudy.passes.effort import covering_seconds
    from nkstudy.study.schema import Study

    study, shed = Study.model_validate(json.loads(sys.argv[1])), float(sys.argv[2]) + 0.01
    problem, k = build_problems(study)["base"], study.contingencies.k[0]
    load_kernel(Context())
    started = time.monotonic()
    plan = make_plan(Context(), problem, shed, k > 1)
    serial, started = time.monotonic() - started, time.monotonic()
    most = len(problem.chains) ** min(max(k - 1, 1), 2) // 4
    blocks, done = min(max(int(4 * covering_seconds(problem, k)), 16), most) | 1, 0
    sweeper = Sweeper(warm_evaluator(problem, Context.lasting(4 * SAMPLE_SECONDS)), plan)
    for block in random.Random(0).sample(range(blocks), blocks):
        done += 1
        try:
            sweeper.sweep(Incumbent(State((), shed)), k, block=block, blocks=blocks)
        except OutOfTime:
            break  # The block counts as done, which flatters the baseline.
        if time.monotonic() - started > SAMPLE_SECONDS:
            break
    print(serial, (time.monotonic() - started) * blocks / done)


if __name__ == "__main__":
    main()

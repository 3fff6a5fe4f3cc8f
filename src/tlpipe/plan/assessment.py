"""What each job of an assessment costs, and which of them may be split by member."""

from tlpipe.config.models import ModelEntry
from tlpipe.plan import workload
from tlpipe.plan.experiment import MB
from tlpipe.plan.setup import Setup
from tlpipe.plan.step import Cost, Step
from tlpipe.plan.workload import Profile

# States that a job holds at once, for each member of a batch.
STATES_PER_RUN, STATES_TO_TEST_DERIVATIVES = 10, 200
LANCZOS_COPIES = 5  # of its basis: the vectors, their images, and copies while they grow
DENSE_COPIES = 12  # of the propagator, in the stages of a step
# Parts of a minute keep all cores busy to the end. They are made longer to save start-ups, and
# where there would be very many, but a cluster should get none of over ten minutes.
SHORTEST_PART, LONGEST_PART, PARTS, START_UPS_PER_PART = 60, 600, 16, 10


def job_costs(p: Profile, s: ModelEntry) -> dict[str, Cost]:
    """By the names of `workload.by_job`."""
    state, runs = MB * p.size, 1 + s.iterations + s.points
    control = s.members * (s.steps // s.stride + 1) * state
    history = (s.steps + 2) * (p.stages + 1) * workload.is_stored(p, s.members, s.steps)
    stored = {
        "control": control,
        "reference": s.members * (2 + history) * state,
        "size": MB * s.members * runs * 10 * s.steps / s.every,
        "derivatives": MB * min(s.steps, 1000) * min(p.size, 1000),
        "growth": 0,
    }
    is_dense = p.size <= workload.DENSE_WITHOUT_ADJOINT
    vectors = min(500, max(2 * s.singular_values, workload.LANCZOS_VALUES // p.size))
    singular_vectors = DENSE_COPIES * p.size if is_dense else LANCZOS_COPIES * vectors
    states = {
        "control": STATES_PER_RUN * s.members,
        "reference": STATES_PER_RUN * s.members,
        "size": STATES_PER_RUN * 2 * runs * min(s.members, workload.members_together(p.size)),
        "derivatives": STATES_TO_TEST_DERIVATIVES + 3 * s.members,
        "growth": STATES_PER_RUN * s.members + singular_vectors * bool(s.singular_values),
    }
    return {
        job: Cost(
            workload.seconds(p, work),
            stored[job],
            footprint=p.megabytes + states[job] * state,
            start_up=p.load_seconds,
            gpus=s.gpus,
        )
        for job, work in workload.by_job(p, s).items()
    }


def allow_parts(step: Step, p: Profile, members: int, together: int) -> None:
    """Let the plan split this step by member, without changing a bit of its result.

    A model that takes batches may round otherwise in another batch. So its members, which run
    `together` so many at a time, must stay together.
    """
    step.members, step.batch = members, together if p.takes_batches else 1
    seconds = min(max(SHORTEST_PART, step.cost.seconds / PARTS), LONGEST_PART)
    step.part_seconds = max(seconds, START_UPS_PER_PART * p.load_seconds)


def shortcut(
    summary: str, name: str, setup: Setup, s: ModelEntry, seed: int, costs: dict[str, Cost]
) -> Step:
    """The one step that stands for all of an assessment's, whose `job_costs` these are."""
    each = [*costs.values(), *[costs["size"]] * (len(s.distinct_sizes) - 1)]
    cost = Cost(
        sum(cost.seconds for cost in each),
        sum(cost.stored for cost in each),
        footprint=max(cost.footprint for cost in each),
        start_up=each[0].start_up,
        gpus=s.gpus,
    )
    entry = s.model_dump(exclude={"timing_limit"})
    arguments = {"name": name, "model": setup.model, "entry": entry, "seed": seed}
    return Step(summary, "whole_assessment", "models/model_whole.py", arguments, cost=cost)

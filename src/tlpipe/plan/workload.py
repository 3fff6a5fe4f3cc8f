"""How many calls an assessment makes, how long they take, and how to say so.

The plan needs this as well as the assessment, so it is plain arithmetic, without NumPy.
"""

from dataclasses import dataclass, field
from math import ceil
from typing import TYPE_CHECKING, Any, NamedTuple

from tlpipe.config.adjoints import CYCLES, Direction, cycle_steps

if TYPE_CHECKING:
    from tlpipe.config.models import ModelEntry

# What the assessment does. These decide its numbers, so none may depend on a measured time.
CALL_VALUES = 2**17  # the most values in one call, so that its arrays stay in the cache
STORED_VALUES = 12_500_000  # 100 MB. Longer reference runs are not stored: each size repeats them
SAMPLED = 10  # one scored time in so many has its single step tested
COARSE, FINE = 12, 24  # points of two rules so fine that any error they share comes from jumps
DENSE, DENSE_WITHOUT_ADJOINT = 200, 1000  # the most values for which the propagator is built
LANCZOS_VALUES = 2 * 10**7  # the most in Lanczos's basis

# Estimates, for the cost alone.
TESTED_WINDOW = 100  # steps over which the derivatives are tested as a whole
LANCZOS_ITERATIONS = 10  # for each singular value
# tlpipe's own seconds for each batch of states, and for each value in one.
BATCH_SECONDS, VALUE_SECONDS = 1e-4, 6e-9
JOB_SECONDS, PAGE_SECONDS = 1.5, 3  # to start a job, before it loads the model; to draw the page
OTHER_JOBS = 7  # of an assessment, besides one for each size. Four of them load the model


class Speed(NamedTuple):
    """The seconds that one of the model's functions takes for a batch of states."""

    fixed: float
    per_state: float


@dataclass(frozen=True)
class Profile:
    """All that decides the cost of running a model."""

    size: int
    stages: int  # calls in one time step: 4 for a tendency, 1 for a step
    takes_batches: bool
    calls_per_tangent: int
    has_tangent: bool
    has_adjoint: bool
    # Measured. The speeds are those of "model", "tangent" and "adjoint".
    speeds: dict[str, Speed] = field(default_factory=dict)
    load_seconds: float = 0  # with the first calls, which may compile. It is 0 if it was not timed
    megabytes: float = 0  # of a process that has loaded and called it


class Calls(NamedTuple):
    """Of one function: "model", "tangent" or "adjoint"."""

    function: str
    batches: float
    states: float  # in all batches together


Work = list[Calls]


def members_together(size: int) -> int:
    """How many members run side by side. Each brings some 16 states to a call of the tangent."""
    return max(1, CALL_VALUES // 16 // size)


def is_stored(p: Profile, members: int, steps: int) -> bool:
    """Whether the control run's stages and the standard run are stored for all sizes to share."""
    return (steps + 1) * (p.stages + 1) * members * p.size <= STORED_VALUES


def growth_steps(steps: int, every: int) -> int:
    """The first fifth of the window: the optimization time of the singular values."""
    return max(1, steps // every // 5) * every


def direction(s: "ModelEntry") -> Direction:
    """All sizes share one direction, so a bred vector is bred at the smallest."""
    steps = {
        "random": 0,
        "singular_vector": growth_steps(s.steps, s.every),
        "climatology": s.spin_up_steps,
        "bred": cycle_steps(s.spin_up_steps, CYCLES),
    }
    breeding = (CYCLES, min(s.sizes)) if s.perturbation == "bred" else (0, None)
    return Direction(s.perturbation, steps[s.perturbation], *breeding)


# The work of each job, for so many members.


def control(p: Profile, members: int, steps: int) -> Work:
    return [Calls("model", steps * p.stages, steps * p.stages * members)]


def reference(p: Profile, members: int, steps: int) -> Work:
    return _linear_run(p, members, steps + 1) if is_stored(p, members, steps) else []


def directions(p: Profile, members: int, d: Direction) -> Work:
    if d.kind != "singular_vector":
        return control(p, members, (d.cycles or 2) * d.steps)
    calls = members * d.steps * p.stages
    if not p.has_adjoint:
        return [Calls("model", calls, calls), Calls("tangent", calls, calls * p.size)]
    calls *= LANCZOS_ITERATIONS
    return [Calls(name, calls, calls) for name in ("model", "tangent", "model", "adjoint")]


def one_size(
    p: Profile, members: int, steps: int, every: int, iterations: int, J: int, stored: bool
) -> Work:
    nodes, samples = J * (J + 1) // 2, steps // every // SAMPLED + 1
    together = min(members, members_together(p.size))

    def calls(function: str, times: float, states_per_member: int) -> Calls:
        batches = ceil(states_per_member / max(1, CALL_VALUES // (together * p.size)))
        times *= p.stages
        return Calls(
            function,
            times * batches * ceil(members / together),
            times * states_per_member * members,
        )

    work = [
        calls("model", steps + 1, 1),
        calls("tangent", steps, iterations + nodes),
        calls("tangent", samples, 1 + nodes),
        # The fine rules are needed only where J points are not exact, which is not known yet.
        calls("tangent", samples / 2, COARSE + FINE),
    ]
    if not stored:
        work += [calls("model", steps + 1, 1), calls("tangent", steps, 1)]
    return work


def derivatives(p: Profile, members: int, steps: int, spin_up_steps: int) -> Work:
    """For a smooth model whose derivatives are right. Kinks and faults need a closer look."""
    batches = ceil(members / max(1, CALL_VALUES // p.size))
    one_run, tested = min(steps, TESTED_WINDOW) * p.stages, spin_up_steps + steps

    def each_step(function: str, count: int) -> Calls:
        return Calls(function, count * tested * batches, count * tested * members)

    # The runs, the run from which the scales are learnt, and the noise.
    learning = Calls("model", steps * p.stages, steps * p.stages * members)
    work = [each_step("model", p.stages), learning, Calls("model", 100, 300)]
    if not p.has_tangent:  # differences, for one member at a time
        work += [Calls("model", 4 * tested, 4 * tested)]
    else:
        work += [each_step("model", 2), each_step("tangent", 1)]
        work += [Calls("model", 3 * one_run, 3 * one_run), Calls("tangent", one_run, 4 * one_run)]
    if p.has_adjoint:
        work += [each_step("adjoint", 1), Calls("adjoint", one_run, 2 * one_run)]
    return work


def growth(p: Profile, members: int, steps: int, every: int, count: int) -> Work:
    work, calls = _linear_run(p, members, steps), growth_steps(steps, every) * p.stages
    if count and p.size <= (DENSE if p.has_adjoint else DENSE_WITHOUT_ADJOINT):
        work += [Calls("model", calls, calls), Calls("tangent", calls, calls * p.size)]
    elif count and p.has_adjoint:
        calls *= LANCZOS_ITERATIONS * count
        work += [Calls(name, calls, calls) for name in ("model", "tangent", "model", "adjoint")]
    return work


def _linear_run(p: Profile, members: int, steps: int) -> Work:
    calls = steps * p.stages
    return [Calls(name, calls, calls * members) for name in ("model", "tangent")]


def by_job(p: Profile, s: "ModelEntry") -> dict[str, Work]:
    """For "size", the work of each one."""
    stored = is_stored(p, s.members, s.steps)
    return {
        "control": control(p, s.members, s.spin_up_steps + s.steps),
        "derivatives": derivatives(p, s.members, s.steps, s.spin_up_steps),
        "reference": reference(p, s.members, s.steps) + directions(p, s.members, direction(s)),
        "size": one_size(p, s.members, s.steps, s.every, s.iterations, s.points, stored),
        "growth": growth(p, s.members, s.steps, s.every, s.singular_values),
    }


def whole(p: Profile, s: "ModelEntry") -> Work:
    jobs = by_job(p, s)
    jobs["size"] *= len(s.distinct_sizes)
    return [calls for work in jobs.values() for calls in work]


# Totals, and words.


def count_calls(p: Profile, work: Work) -> float:
    """Those of the functions as the user wrote them."""
    return sum(
        (calls.batches if p.takes_batches else calls.states)
        * (p.calls_per_tangent if calls.function == "tangent" else 1)
        for calls in work
    )


def seconds(p: Profile, work: Work) -> float:
    return sum(
        batches * (p.speeds[function].fixed + BATCH_SECONDS)
        + states * (p.speeds[function].per_state + VALUE_SECONDS * p.size)
        for function, batches, states in work
    )


def is_cheap(p: Profile, s: "ModelEntry") -> bool:
    """Whether starting a job for each step would take a large share of the time."""
    return p.load_seconds > 0 and seconds(p, whole(p, s)) < 1.5 * _start_ups(p, s)


def _start_ups(p: Profile, s: "ModelEntry") -> float:
    sizes = len(s.distinct_sizes)
    return (OTHER_JOBS + sizes) * JOB_SECONDS + (4 + sizes) * p.load_seconds


def total_seconds(p: Profile, s: "ModelEntry", in_jobs: bool) -> float:
    """In the workflow, with the time to start its jobs and to draw."""
    start_ups = JOB_SECONDS + p.load_seconds if is_cheap(p, s) else _start_ups(p, s)
    return seconds(p, whole(p, s)) + in_jobs * (start_ups + PAGE_SECONDS)


def announcement(name: str, p: Profile, s: "ModelEntry", in_jobs: bool = False) -> str:
    """The calls and the time, and the settings that would cut them most."""
    calls, time = count_calls(p, whole(p, s)), total_seconds(p, s, in_jobs)
    text = (
        f"Assessing {name} takes about {float(f'{calls:.3g}'):,.0f} calls of its functions, and "
        f"about {duration(time)} on one core."
    )

    def time_with(changes: dict[str, Any]) -> float:
        return total_seconds(p, s.model_copy(update=changes), in_jobs)

    cheaper = {
        "members": 2,
        "steps": max(10, s.steps // 5),
        "sizes": s.distinct_sizes[-1:],
        "points": 1,
        "iterations": 1,
        "spin_up_steps": s.spin_up_steps // 10,
        "singular_values": 0,
    }
    shares = {key: time_with({key: value}) / time for key, value in cheaper.items()}
    best = [key for key in sorted(shares, key=shares.__getitem__)[:4] if shares[key] < 0.9]
    if best:
        cuts = ", ".join(f"`{key}: {cheaper[key]}` to {shares[key]:.0%}" for key in best)
        text += f"\nThese settings would cut the time most: {cuts}."
    if len(best) > 1:
        text += f" Together they leave {duration(time_with({key: cheaper[key] for key in best}))}."
    return text


def duration(time: float) -> str:
    """Seconds, in the largest unit of which there are two or more."""
    for unit, length in ("days", 86400), ("hours", 3600), ("minutes", 60):
        if time >= 2 * length:
            return f"{float(f'{time / length:.2g}'):,g} {unit}"
    return f"{ceil(time)} s"

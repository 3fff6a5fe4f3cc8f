"""The steps of an experiment's `sensitivity`, `singular_vectors` and `lyapunov`.

Each point of the sweep has a file for each section, named after its settings, beside the runs that
it rests on. One table and one figure gather those.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

from tlpipe.config.adjoints import Lyapunov, Sensitivity, SingularVectors
from tlpipe.config.run_kinds import LINEAR, RUN_KINDS
from tlpipe.errors import InputError
from tlpipe.plan import paths
from tlpipe.plan.experiment import LANCZOS_STEPS, MB, STAGES, Experiment
from tlpipe.plan.setup import Setup
from tlpipe.plan.step import Cost, File, Step
from tlpipe.plan.study import Study
from tlpipe.plan.sweep_fields import chosen_points
from tlpipe.plan.sweeps import PlannedPoint, Sweep

# By section: the ending of its table's name.
TABLES = {
    "sensitivity": "sensitivity",
    "singular_vectors": "singular_values",
    "lyapunov": "lyapunov",
}
OF_THE_CONTROL = "model", "members", "length", "seed", "start"  # the settings that decide it
ADJOINT_OPTIONS = "points", "iterations", "first_guess"  # of a run, that its adjoint takes too
LANCZOS_ITERATIONS = 200  # at most, and ten more for each vector
GRID_VALUES = 5  # for each value of a spectral state, when it is stored as a field
QR_SECONDS = 2e-10  # in each step, for each value and pair of vectors


class AdjointSteps:
    """Declares the steps of one sweep: `add` for each point, and then `targets`."""

    def __init__(self, study: Study, sweep: Sweep) -> None:
        self._study, self._sweep = study, sweep
        self._results: dict[str, list[tuple[PlannedPoint, File]]] = {}
        self._last_trial: tuple[Setup, Any] | None = None

    def add(self, point: PlannedPoint) -> None:
        """Declare the point's `Experiment`, and what its sections ask for."""
        s, config = point.settings, self._study.config
        e = Experiment(point.folder, self._sweep.key, config.seed, **point.experiment)
        own, fields = {}, point.experiment
        if s.singular_vectors:
            own["singular_vectors"] = self._singular_vectors(e, s.singular_vectors)
            if s.follows_vector:
                fields = fields | {"vectors": own["singular_vectors"]}
        elif s.follows_vector and e.model.is_users:
            with self._blaming("perturbation"):
                self._trial(e.model).adjoint()
        self._study.experiment(point.folder, self._sweep.key, **fields)
        if s.lyapunov:
            own["lyapunov"] = self._lyapunov(e, s.lyapunov)
        if s.sensitivity:
            own["sensitivity"] = self._sensitivity(e, s.sensitivity)
        for section, file in own.items():
            self._results.setdefault(section, []).append((point, file))

    def targets(self) -> dict[str, list[str]]:
        """The files of each section's figure and table, by the name of their target."""
        self._last_trial = None  # it may hold a large model
        return dict(self._target(section) for section in TABLES if section in self._results)

    def _target(self, section: str) -> tuple[str, list[str]]:
        study, sweep, shown = self._study, self._sweep, chosen_points(self._sweep)[0]
        for ending in section, TABLES[section]:
            if (other := f"{sweep.name}_{ending}") in study.config.experiments:
                raise InputError(
                    f"{sweep.key}.{section} and experiments.{other} would both write files named "
                    f"experiment_{other}. Rename one of the two experiments."
                )
        # Points that differ only in what does not bear on this section have one result.
        distinct: dict[str, tuple[Any, File]] = {}
        for point, file in self._results[section]:
            distinct.setdefault(str(labels := _labels(point, section)), (labels, file))
        settings, files = map(list, zip(*distinct.values(), strict=True))
        given: dict[str, Any] = {"results": files, "points": settings}
        table = study.step(
            f"results/tables/experiment_{sweep.name}_{TABLES[section]}.csv",
            "table",
            "adjoint_table.py",
            section=section,
            **given,
        )
        target, labels = f"experiment_{sweep.name}_{section}", _labels(shown, section)
        fields = f"Fields are for {', '.join(f'{k} = {v}' for k, v in labels.items())}."
        figure = study.figure(
            target,
            "adjoint_figure",
            section=section,
            **given,
            table=table,
            shown=given["points"].index(labels),
            member=sweep.fields.member,
            variable=sweep.fields.variable,
            note=f"Experiment {sweep.name}. {fields * (bool(labels) and section != 'lyapunov')}",
        )
        return target, [*figure, table]

    # Each section of one point.

    def _sensitivity(self, e: Experiment, s: Sensitivity) -> File:
        aspect, reads = self._with_files("sensitivity", s.model_dump(), e.members)
        with self._blaming("sensitivity"):
            self._trial(e.model).aspect(aspect)
            (linear := self._trial(e.linear_model or e.model)).adjoint()
        runs: dict[str, dict[str, Any]] = {"optimal": {}}
        for run, options in e.runs.items():
            runs[run] = {name: options[name] for name in ADJOINT_OPTIONS if name in options}
            if other := [
                k for k, v in options.items() if v and k not in (*runs[run], "tolerances")
            ]:
                raise InputError(
                    f"{e.key}.sensitivity has no adjoint run for runs.{run}.{other[0]}. Remove "
                    "that, or give the sensitivity an experiment of its own."
                )
        # An adjoint costs about as much as its linear run, which an iterate makes first.
        work = 8 + 2 * sum(RUN_KINDS[run].work(**options).runs for run, options in e.runs.items())
        work *= 1 if linear.has_adjoint else linear.free_values
        both = replace(e, model=e.model.beside(e.linear_model))
        cost = both.cost(work, states=200 + 2 * STAGES * e.every)
        cost = cost._replace(stored=_field_megabytes(e, len(runs) + 2))
        name = f"sensitivity_{_hash(s.model_dump())}"
        step = _step(e, paths.diagnostic(e.name, name), "sensitivity", cost, **e.pair)
        step.arguments |= {"aspect": aspect, "adjoint_runs": runs}
        return self._study.add(e.with_linear_model(replace(step, reads=reads)))

    def _singular_vectors(self, e: Experiment, s: SingularVectors) -> File:
        norms = s.model_dump(include={"region", "initial_norm", "final_norm"})
        norms, reads = self._with_files("singular_vectors", norms, e.members)
        with self._blaming("singular_vectors"):
            (trial := self._trial(e.model)).norms(**norms)
            trial.adjoint()
        self._check_count("singular_vectors", s.count, trial.free_values)
        window = self._over(e, s.length, "singular_vectors")
        runs = 2 * (LANCZOS_STEPS + 3 * s.count) if trial.has_adjoint else trial.free_values
        iterations = LANCZOS_ITERATIONS + 10 * s.count
        is_dense = not trial.has_adjoint or e.model.data is not None
        alone = replace(window, members=1).cost(
            runs * (1 + LINEAR), 0, 5 * iterations, 4 * is_dense
        )
        cost = alone._replace(
            seconds=e.members * alone.seconds, stored=_field_megabytes(e, 2 * s.count + 1)
        )
        output = paths.diagnostic(e.control_in, f"singular_vectors_{_hash(s.model_dump())}")
        step = _step(e, output, "singular_vectors", cost, control=e.pair["control"], **e.randomness)
        step.arguments |= {
            "steps": window.steps,
            "count": s.count,
            "iterations": iterations,
        } | norms
        return self._study.add(replace(step, reads=reads))

    def _lyapunov(self, e: Experiment, s: Lyapunov) -> File:
        size = self._trial(e.model).free_values if e.model.is_users else e.model.size
        count, window = s.count or size, self._over(e, s.length, "lyapunov")
        self._check_count("lyapunov", count, size)
        skipped = window.steps // 5
        if s.transient is not None:
            skipped = e.model.about(s.transient, f"{e.key}.lyapunov.transient")
        if skipped >= window.steps:
            raise InputError(
                f"{e.key}.lyapunov.transient is {s.transient:g}, which leaves nothing of a run of "
                f"{window.length:g} to measure. Shorten it, or raise {e.key}.lyapunov.length."
            )
        cost = window.cost(1 + (1 + LINEAR) * count, states=12 * count)
        by_qr = QR_SECONDS * window.steps * e.members * size * count**2
        cost = cost._replace(seconds=cost.seconds + by_qr, stored=10 * MB * e.members * count)
        name = _hash(s.model_dump())
        output = paths.diagnostic(e.control_in, f"growth_rates_{name}")
        rates = _step(e, output, "growth_rates", cost, control=e.pair["control"], **e.randomness)
        rates.arguments |= {"count": count, "steps": window.steps, "skipped": skipped}
        declared = self._study.add(rates)
        return self._study.diagnostic(
            e.control_in, f"lyapunov_{name}", "lyapunov_spectrum", rates=declared, cost=Cost()
        )

    # What they share.

    def _over(self, e: Experiment, length: float | None, section: str) -> Experiment:
        """The experiment with the section's own length, if it has one."""
        if length:
            e.in_steps(length, f"{section}.length")
        return replace(e, length=length or e.length, stored_at={})

    def _with_files(
        self, section: str, settings: dict[str, Any], members: int
    ) -> tuple[dict[str, Any], dict[str, str]]:
        """The settings with each file as its job takes it, and the fingerprints of those files."""
        key, reads = f"{self._sweep.key}.{section}", dict[str, str]()
        mask = (settings["region"] or {}).get("mask")
        if mask and not mask.isidentifier():  # a file, and not a name within the model
            file = self._sweep.start_file(f"{key}.region", mask)
            settings["region"], reads = settings["region"] | {"mask": file.setting}, file.reads
        if settings.get("verifying"):
            file = self._sweep.start_file(f"{key}.verifying", settings["verifying"])
            if len(file.members) != 1 and len(file.members) < members:
                raise InputError(
                    f"{key}.verifying has {len(file.members)} members, and the experiment "
                    f"{members}. Give a state for each member, or one for all."
                )
            settings["verifying"], reads = file.setting, reads | file.reads
        return settings, reads

    def _trial(self, setup: Setup) -> Any:
        """The model itself, on which a section is tried. Points in a row mostly share it."""
        if setup.is_tried:
            return _Passed(setup)
        if self._last_trial is None or self._last_trial[0].model != setup.model:
            trial = import_module("tlpipe.datasets.foresight").Trial  # it needs NumPy, so only now
            self._last_trial = setup, trial(setup.model, setup.size)
        return self._last_trial[1]

    def _check_count(self, section: str, count: int, size: int) -> None:
        if count > size:
            raise InputError(
                f"{self._sweep.key}.{section}.count is {count}, but the state has only {size} "
                f"values. Make it {size} or less."
            )

    @contextmanager
    def _blaming(self, section: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._sweep.key}.{section}: {error}") from None


class _Passed:
    """Stands for the trials that the main process has already made on a user's model."""

    def __init__(self, setup: Setup) -> None:
        self.free_values, self.has_adjoint = setup.free_values, setup.has_adjoint
        self.adjoint = self.aspect = self.norms = lambda *_, **__: None


def _step(e: Experiment, output: File, script: str, cost: Cost, **arguments: Any) -> Step:
    members = e.members if e.splittable else 1
    script = f"experiments/experiment_{script}.py"
    return Step(output, "diagnostic", script, arguments, cost=cost, members=members)


def _labels(point: PlannedPoint, section: str) -> dict[str, Any]:
    """The point's swept values that bear on this section, by the names of the table's columns."""

    def bears(key: str) -> bool:
        if section != "sensitivity":
            return key in (section, *OF_THE_CONTROL)
        follows_vector = ("perturbation",) in point.swept or point.settings.follows_vector
        return key not in ("threshold", "lyapunov") and (
            key != "singular_vectors" or follows_vector
        )

    pairs = zip(point.swept, point.labelled.items(), strict=True)
    return dict(item for path, item in pairs if bears(path[0]))


def _field_megabytes(e: Experiment, fields: int) -> float:
    return MB * fields * e.members * e.model.size * (GRID_VALUES if e.model.data else 1)


def _hash(settings: dict[str, Any]) -> str:
    given = {name: value for name, value in settings.items() if value is not None}
    return hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()[:8]

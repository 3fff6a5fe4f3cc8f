"""What a study's rule file declares: experiments, steps of its own, figures and claims.

Any value that depends on the config is given as a function, such as `lambda s: s.iterations`. Its
parameters are chosen by name: `config` is the whole config, `s` the experiment's section of it, and
`e` the `Experiment`. Each function is called twice, for the user's config and the published one.
Where the two values differ, the result is marked as modified.
"""

import inspect
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

from tlpipe.config.schema import Config
from tlpipe.plan import paths
from tlpipe.plan.experiment import Experiment
from tlpipe.plan.setup import Setup, built_in
from tlpipe.plan.slips import RuleFileError, check_entry_names, declare
from tlpipe.plan.step import Cost, File, Request, Step

Scope = dict[str, Any]  # the values of `config`, `s` and `e`
FROM_SECTION = "members", "length", "norm", "lag", "lag_hours"


@dataclass
class Study:
    name: str  # of its folder in workflow/scripts
    config: Config
    section: str = ""  # of the config, with a section for each experiment
    in_all: bool = True
    steps: dict[str, Step] = field(default_factory=dict)
    targets: dict[str, Step] = field(default_factory=dict)
    claims: dict[str, Step] = field(default_factory=dict)
    on_request: list[File] = field(default_factory=list)  # files that no target needs

    def __post_init__(self) -> None:
        # Another seed is another sample of the same experiment, not a modification.
        plain = [{"config": self.config}, {"config": Config(seed=self.config.seed)}]
        # By experiment: its scope for the user's config, and then that for the published one.
        self._scopes: dict[str, list[Scope]] = {"": plain}

    def experiment(self, name: str, section: str = "", /, **data: Any) -> Experiment:
        """Declare the fields of an `Experiment`, with a built-in model by its name and parameters.

        Those of `FROM_SECTION` come from its section of the config, unless they are given.
        """
        key = section or f"{self.section}.{name}"
        self._scopes[name] = [_scope(name, key, s["config"], data) for s in self._scopes[""]]
        ours, published = (scope["e"] for scope in self._scopes[name])
        baseline = {step.output: step for step in published.chain()}
        for step in ours.chain():
            self.add(replace(step, modified=step != baseline.get(step.output)))
        return ours

    def settings(self, experiment: str, section: str) -> None:
        """Say what `s` is for an experiment whose steps the study declares one by one."""
        self._scopes[experiment] = [
            scope | {"s": _section(scope["config"], section)} for scope in self._scopes[""]
        ]

    def diagnostic(self, experiment: str, name: str, script: str = "", /, **given: Any) -> File:
        """A step of the `diagnostic` rule, whose script is by default named like its file."""
        output = paths.diagnostic(experiment, name)
        return self.step(output, "diagnostic", f"{script or name}.py", **given)

    def step(self, output: str, rule: str, script: str, /, **given: Any) -> File:
        """Declare a file, the rule and the script that make it, and the script's arguments.

        These keywords are for the plan, and do not reach the script:
        cost       a `Cost`, from which the job's memory and time are requested
        request    a `Request` that replaces those estimates
        reads      the user's own files that it reads, each with a fingerprint of its content
        by_member  True if the script treats each member alone, so that the job can be split
        note       the small print under a figure
        rests_on   settings that chose its inputs, so that a change in them marks it as modified
        """
        return self.add(self._step(output, rule, script, given))

    def figure(self, target: str, script: str = "", /, **given: Any) -> list[str]:
        """Declare what the script named like the target draws, and return the figure's files."""
        return self._target(target, f"results/figures/{target}.png", "plot", script, given)

    def table(self, target: str, script: str = "", /, **given: Any) -> list[str]:
        return self._target(target, f"results/tables/{target}.csv", "table", script, given)

    def claim(self, name: str, /, **given: Any) -> None:
        """Declare the arguments of the measure of this name in the study's scores.

        `is_mean=False` says that it is no mean over members, and so has no standard error.
        `beside` is a second file to stand in for its only input. The note gives the value on that.
        """
        declare(self.claims, self._step(name, "score", f"{self.name}_scores.py", given))

    def add(self, step: Step) -> File:
        if self.steps.get(step.output, step) != step:
            check_entry_names(self.config, step.output)
        declare(self.steps, step)
        return File(step.output)

    def _target(self, name: str, output: str, rule: str, script: str, given: Scope) -> list[str]:
        self.step(output, rule, f"{script or name}.py", **given)
        self.targets[name] = self.steps[output]
        return self.targets[name].files

    def _step(self, output: str, rule: str, script: str, given: dict[str, Any]) -> Step:
        experiment = output.removeprefix("results/experiments/").partition("/")[0]
        steps, choices = [], []  # for the user's config, and for the published one
        for scope in self._scopes.get(experiment, self._scopes[""]):
            arguments, e = _resolved(given, scope, output), scope.get("e")
            choices.append(arguments.pop("rests_on", None))
            by_member = arguments.pop("by_member", False)
            if by_member and not e:
                raise RuleFileError(f"{output} is `by_member`, so declare its experiment first.")
            extras = {
                "note": arguments.pop("note", ""),
                "cost": arguments.pop("cost", e.cost() if e else Cost()),
                "request": arguments.pop("request", Request()),
                "reads": arguments.pop("reads", {}),
                "members": scope["e"].members if by_member else 1,
            }
            steps.append(Step(output, rule, f"{self.name}/{script}", arguments, **extras))
        return replace(steps[0], modified=steps[0] != steps[1] or choices[0] != choices[1])


def _scope(name: str, key: str, config: Config, data: dict[str, Any]) -> Scope:
    scope = {"config": config}
    if "model" not in data:
        raise RuleFileError(f"The experiment {name} has no `model`. Give one.")
    if not isinstance(data["model"], Setup):  # a user's experiment has no published section
        scope["s"] = section = _section(config, key)
        data = {k: getattr(section, k) for k in FROM_SECTION if hasattr(section, k)} | data
    fields = _resolved(data, scope, f"the experiment {name}")
    model = {"name": m} if isinstance(m := fields.pop("model"), str) else m
    setup = model if isinstance(model, Setup) else built_in(config, **model)
    try:
        inspect.signature(Experiment).bind(name, key, config.seed, setup, **fields)
    except TypeError as error:
        raise RuleFileError(f"The experiment {name}: {error}. See plan/experiment.py.") from None
    return scope | {"e": Experiment(name, key, config.seed, setup, **fields)}


def _section(config: Config, key: str) -> Any:
    try:
        return attrgetter(key)(config)
    except AttributeError:
        raise RuleFileError(f"The config has no {key}. Add it in src/tlpipe/config.") from None


def _resolved(value: Any, scope: Scope, owner: str, key: str = "") -> Any:
    """The value, with each function in it replaced by what that returns."""
    if isinstance(value, dict):
        return {key: _resolved(item, scope, owner, key) for key, item in value.items()}
    if not callable(value):
        return value
    parameters = inspect.signature(value).parameters.values()
    names = [p.name for p in parameters if p.default is p.empty]
    if unknown := [name for name in names if name not in scope]:
        raise RuleFileError(
            f"The function for `{key}` of {owner} takes `{unknown[0]}`. "
            f"Here it can take only these, by name: {', '.join(scope)}."
        )
    try:
        return value(*(scope[name] for name in names))
    except AttributeError as error:
        raise RuleFileError(f"The function for `{key}` of {owner} fails: {error}.") from None

"""All studies together, with the scorecard and the page that gather them."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from tlpipe.config.schema import Config
from tlpipe.plan.captions import Description, describe, place
from tlpipe.plan.paths import PAGE, SCORECARD
from tlpipe.plan.resources import names_in_use
from tlpipe.plan.schedule import schedule
from tlpipe.plan.slips import RuleFileError, check_claims, check_step, declare
from tlpipe.plan.step import File, Step, paths_in
from tlpipe.plan.study import Study
from tlpipe.storage.files import read_csv
from tlpipe.storage.home import CLAIMS

MODIFIED = "Modified: the settings differ from the published ones."


class Plan:
    def __init__(self, config: Config, scripts: Path) -> None:
        self.config, self.scripts = config, scripts
        self.studies: list[Study] = []
        self.warnings: list[str] = []  # about the config, shown before any job
        self.rules = {
            "score",
            "page",
        }  # those that exist; `Files.made_by` adds to them

    def study(self, name: str, **options: Any) -> Study:
        self.studies.append(Study(name, self.config, **options))
        return self.studies[-1]

    def complete(self, command: Callable[[str], str]) -> None:
        """Link the steps that any target needs, and cut them into jobs.

        `command` gives what a user must type to make a target again.
        """
        self._declared: dict[str, Step] = {}
        for step in (step for study in self.studies for step in study.steps.values()):
            declare(self._declared, step)
        self.steps: dict[str, Step] = {}  # by output, each after its inputs
        self.descriptions: dict[str, Description] = {}
        self.shown: dict[str, Step] = {}  # the targets that are part of `all`
        for study in self.studies:
            for path in study.on_request:
                self._link(self._maker(path, f"The study {study.name}"))
            for target, step in study.targets.items():
                if self._link(step).modified:
                    step.note = f"{step.note} {MODIFIED}".strip()
                self.descriptions[target] = describe(target, step.note, self.scripts / step.script)
                for table in _tables(step):  # the report labels these as it does their figure
                    self.descriptions.setdefault(Path(table).stem, self.descriptions[target])
                if study.in_all:
                    self.shown[target] = step
        published = read_csv(CLAIMS)
        self._declared[SCORECARD] = self._scorecard(published)
        self._link(self._page(published, command))
        self.jobs = schedule(self.steps, self.config.jobs.members)
        self.resource_names = names_in_use(self.jobs.values())

    def check_rules(self) -> None:
        """Call this once all rules are defined."""
        for step in self.steps.values():
            if step.rule not in self.rules:
                raise RuleFileError(
                    f"{step.output} is declared for the rule {step.rule}, which does not exist. "
                    "Name a rule of workflow/rules/chain.smk, or add one there."
                )

    def files(self, prefix: str = "") -> list[str]:
        """The files of the figures and tables in `all` whose targets start with the prefix."""
        chosen = (step for target, step in self.shown.items() if target.startswith(prefix))
        return [file for step in chosen for file in [*step.files, *_tables(step)]]

    def _link(self, step: Step, downstream: tuple[str, ...] = ()) -> Step:
        """Give the step its upstream steps, and add them all to `steps`."""
        if step.output in downstream:
            raise RuleFileError(f"{step.output} needs itself, by way of {downstream[-1]}.")
        if step.output not in self.steps:
            step.upstream = {
                path: self._link(self._maker(path, step.output), (*downstream, step.output))
                for path in _paths([step])
            }
            step.sources = (self.scripts / step.script, *step.uses)
            step.modified |= any(other.modified for other in step.upstream.values())
            if step.rule != "page":  # which only links to the files in its settings
                check_step(step, self.scripts)
            self.steps[step.output] = step
        return step

    def _maker(self, path: str, user: str) -> Step:
        if path not in self._declared:
            close = get_close_matches(path, self._declared, n=1)
            raise RuleFileError(
                f"{user} needs {path}, which no study declares."
                + "".join(f" The nearest is {other}." for other in close)
            )
        return self._declared[path]

    def _scorecard(self, published: list[dict[str, str]]) -> Step:
        """The job gets all input files as one list. Each claim stores the indices of its own."""
        claims: dict[str, Step] = {}
        for step in (step for study in self.studies for step in study.claims.values()):
            declare(claims, step)
        check_claims(claims, [row["id"] for row in published])
        results = _paths(claims.values())
        entries = []
        for row in published:
            step = claims[row["id"]]
            check_step(step, self.scripts)
            if lists := [name for name, value in step.inputs.items() if isinstance(value, list)]:
                raise RuleFileError(f"Give the claim {row['id']} one file as `{lists[0]}`.")
            user = f"The claim {row['id']}"
            linked = {
                k: self._link(self._maker(str(path), user)) for k, path in step.inputs.items()
            }
            upstream = [maker for name, maker in linked.items() if name != "beside"]
            entry = {"claim": row, "modified": any(s.modified for s in [step, *upstream])}
            entry["is_mean"] = step.settings.pop("is_mean", True)
            places = {name: results.index(path) for name, path in step.inputs.items()}
            measure = {"script": step.script, "places": places, "settings": step.settings}
            entries.append(entry | measure)
        scores = tuple(sorted({self.scripts / step.script for step in claims.values()}))
        arguments = {"results": results, "entries": entries}
        return Step(SCORECARD, "score", "score.py", arguments, uses=scores)

    def _page(self, published: list[dict[str, str]], command: Callable[[str], str]) -> Step:
        targets = sorted(self.shown, key=lambda target: place(self.descriptions[target]))
        arguments = {
            "files": [File(self.shown[target].output) for target in targets],
            "scorecard": SCORECARD,
            "items": [
                vars(self.descriptions[t])
                | {"command": command(t), "tables": _tables(self.shown[t])}
                for t in targets
            ],
            "published": published,
        }
        return Step(PAGE, "page", "page.py", arguments, uses=(self.scripts / "page.html",))


def _tables(figure: Step) -> list[str]:
    """The tables that a figure is drawn from."""
    return [str(path) for path in figure.upstream if path.endswith(".csv")]


def _paths(steps: Iterable[Step]) -> list[Any]:
    values = (value for step in steps for value in step.inputs.values())
    return list(dict.fromkeys(path for value in values for path in paths_in(value)))

"""The tables of built-in models and of kinds of run, and the stamps of a user's model."""

import pytest

from tests.conftest import SCRIPTS
from tests.support.plans import ROOT, plan
from tlpipe.config.built_in_models import BUILT_IN_MODELS
from tlpipe.config.run_kinds import RUN_KINDS
from tlpipe.config.schema import Config
from tlpipe.datasets.runs import build_model
from tlpipe.models import TendencyModel
from tlpipe.plan.setup import built_in
from tlpipe.storage import sources


@pytest.mark.parametrize("name", BUILT_IN_MODELS)
def test_a_row_tells_the_truth_about_its_model(name, request):
    setup = built_in(Config(), name)
    model = request.getfixturevalue("qg") if setup.data else build_model(setup.model, None)
    assert type(model).__module__ == f"tlpipe.models.{setup.module}"
    assert setup.size == model.size
    assert setup.step == pytest.approx(model.dt / model.units.time_scale)
    assert setup.has_tendency == isinstance(model, TendencyModel)


def test_every_kind_of_run_is_planned_with_its_script():
    runs = ", ".join(RUN_KINDS)
    steps = plan(
        f"experiments: {{a: {{model: lorenz63, length: 1, norm: 1, runs: [{runs}]}}}}"
    ).steps
    for name, kind in RUN_KINDS.items():
        (step,) = (s for p, s in steps.items() if "_a_" in p and p.endswith(f"linear/{name}.nc"))
        assert step.script == kind.script
        assert (SCRIPTS / step.script).is_file()


def test_the_loader_of_users_models_is_in_their_stamps_and_not_in_the_papers():
    """A stamp is a hash of the sources of its step and of all steps before it."""
    steps = plan(f"""
        models: {{mine: {{file: {ROOT / "examples" / "on_off_switch.py"}}}}}
        experiments: {{mine: {{model: mine, length: 1, norm: 1}}}}
    """).steps
    folder = sources.ROOT / "tlpipe" / "models" / "user"
    loader = {f"tlpipe.models.user.{file.stem}" for file in folder.glob("[!_]*.py")}
    assert "tlpipe.models.user.loading" in loader

    def covered(steps):
        return set(sources.dependencies(*{source for step in steps for source in step.sources}))

    users = [step for path, step in steps.items() if "_mine" in path]
    assert all(loader <= covered(step.lineage.values()) for step in users)
    assert not loader & covered(step for path, step in steps.items() if "_mine" not in path)

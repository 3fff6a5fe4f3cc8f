# Figures, tables, the scorecard and the page. Each takes seconds, so none is sent to a cluster.

SCORES, INDEX = files(SCORECARD), files(PAGE)
reported = lambda path: report(
    path,
    caption="../report/caption.rst",
    category=lambda wildcards: PLAN.descriptions[wildcards.name].study,
    labels=lambda wildcards: {
        "target": wildcards.name,
        "basis": PLAN.descriptions[wildcards.name].basis,
    },
)


rule plot:
    """Draw a figure with the script of its name, from the inputs that its own rule names."""
    input:
        unpack(FIGURE.inputs),
    output:
        reported(FIGURE.path),
        "results/figures/{name}.pdf",
    log:
        FIGURE.log,
    benchmark:
        FIGURE.benchmark
    wildcard_constraints:
        **FIGURE.made_by("plot"),
    priority: FIGURE.priority
    localrule: True
    conda:
        installed
    resources:
        **FIGURE.requests,
    params:
        **FIGURE.recipe,
        about=lambda wildcards: vars(PLAN.descriptions[wildcards.name]),
    script:
        "../scripts/{params.script}"


rule table:
    """Write a table with the script of its name, from the inputs that its own rule names."""
    input:
        unpack(TABLE.inputs),
    output:
        reported(TABLE.path),
    log:
        TABLE.log,
    benchmark:
        TABLE.benchmark
    wildcard_constraints:
        **TABLE.made_by("table"),
    priority: TABLE.priority
    localrule: True
    conda:
        installed
    resources:
        **TABLE.requests,
    params:
        **TABLE.recipe,
        about=lambda wildcards: vars(PLAN.descriptions[wildcards.name]),
    script:
        "../scripts/{params.script}"


rule score:
    """Measure each claim of config/published.csv, on the inputs that its `study.claim` names."""
    input:
        unpack(SCORES.inputs),
    output:
        report(SCORES.path, "../report/scorecard.rst", "Scorecard"),
    log:
        SCORES.log,
    benchmark:
        SCORES.benchmark
    priority: SCORES.priority
    localrule: True
    conda:
        installed
    resources:
        **SCORES.requests,
    params:
        **SCORES.recipe,
    script:
        "../scripts/score.py"


rule page:
    """Show the scorecard and every figure and table on one page."""
    input:
        unpack(INDEX.inputs),
    output:
        INDEX.path,
    log:
        INDEX.log,
    benchmark:
        INDEX.benchmark
    priority: INDEX.priority
    localrule: True
    conda:
        installed
    resources:
        **INDEX.requests,
    params:
        **INDEX.recipe,
    script:
        "../scripts/page.py"


rule scorecard:
    """Our value and verdict for each published claim."""
    input:
        SCORECARD,


rule stappers2012:
    """The figures and tables of Stappers and Barkmeijer (2012)."""
    input:
        PLAN.files("stappers2012_"),


rule tanguay1997:
    """The figures of Tanguay et al. (1997)."""
    input:
        PLAN.files("tanguay1997_"),


rule thesis:
    """The figures and tables of Stappers' thesis."""
    input:
        PLAN.files("thesis_"),


rule extensions:
    """Our own experiments that go beyond the publications."""
    input:
        PLAN.files("extensions_"),


rule model:
    """The assessment of each entry under `models` in the config."""
    input:
        PLAN.files("model_"),


rule experiment:
    """Each entry under `experiments` in the config."""
    input:
        PLAN.files("experiment_"),


rule assimilations:
    """Each entry under `assimilations` in the config."""
    input:
        PLAN.files("assimilation_"),


rule comparison:
    """Each entry under `comparisons` in the config."""
    input:
        PLAN.files("comparison_"),


rule program:
    """Each entry under `programs` in the config."""
    input:
        PLAN.files("program_"),


PLAN.check_rules()

# The rules that make NetCDF files. Every experiment follows the same chain:
#
#   trajectory → perturbed_run → linear_integration | relinearization | quadrature | … → indices
#
# No rule lists its inputs or its script. The studies have declared those, file by file, and each
# directive looks them up in the plan (src/tlpipe/plan/directives.py).
#
# There is one rule for each kind of file. Others that make the same kind inherit from it, so that
# logs and options can name them, and `made_by` lets each match only the files declared for it.

PLAN.complete(command)
UNWANTED_PARENTS = admit_parents()


# Each group has a turn of its own, in which its jobs run one by one.
resource_scopes:
    **{TURN: "local"},


rule retrieve:
    """Take data from a pinned wheel or from a user's analyses. No other job needs a network."""
    input:
        unpack(RESOURCE.inputs),
    output:
        RESOURCE.path,
    log:
        RESOURCE.log,
    benchmark:
        RESOURCE.benchmark
    wildcard_constraints:
        **RESOURCE.made_by("retrieve"),
    priority: RESOURCE.priority
    localrule: True
    conda:
        installed
    threads: RESOURCE.threads
    resources:
        **RESOURCE.requests,
    params:
        **RESOURCE.recipe,
    script:
        "../scripts/{params.script}"


rule trajectory:
    """Make the control run."""
    input:
        unpack(CONTROL.inputs),
    output:
        CONTROL.path,
    log:
        CONTROL.log,
    benchmark:
        CONTROL.benchmark
    wildcard_constraints:
        **CONTROL.made_by("trajectory"),
    priority: CONTROL.priority
    group:
        CONTROL.group
    conda:
        installed
    threads: CONTROL.threads
    resources:
        **CONTROL.requests,
    params:
        **CONTROL.recipe,
    script:
        "../scripts/{params.script}"


# Carry a hill in solid-body rotation, or in the winds of a shallow-water model.
use rule trajectory as advected_trajectory with:
    wildcard_constraints:
        **CONTROL.made_by("advected_trajectory"),


rule perturbed_run:
    """Run the nonlinear model again, with a perturbation."""
    input:
        unpack(PERTURBED.inputs),
    output:
        PERTURBED.path,
    log:
        PERTURBED.log,
    benchmark:
        PERTURBED.benchmark
    wildcard_constraints:
        **PERTURBED.made_by("perturbed_run"),
    priority: PERTURBED.priority
    group:
        PERTURBED.group
    conda:
        installed
    threads: PERTURBED.threads
    resources:
        **PERTURBED.requests,
    params:
        **PERTURBED.recipe,
    script:
        "../scripts/{params.script}"


# Carry the hill again, a little faster.
use rule perturbed_run as advected_perturbed_run with:
    wildcard_constraints:
        **PERTURBED.made_by("advected_perturbed_run"),


rule linear_integration:
    """Estimate the difference of the two nonlinear runs by a linear method."""
    input:
        unpack(RUN.inputs),
    output:
        RUN.path,
    log:
        RUN.log,
    benchmark:
        RUN.benchmark
    wildcard_constraints:
        **RUN.made_by("linear_integration"),
    priority: RUN.priority
    group:
        RUN.group
    conda:
        installed
    threads: RUN.threads
    resources:
        **RUN.requests,
    params:
        **RUN.recipe,
    script:
        "../scripts/{params.script}"


# Integrate again and again, about the control plus half the last estimate.
use rule linear_integration as relinearization with:
    wildcard_constraints:
        **RUN.made_by("relinearization"),


# Integrate with the Jacobian averaged over Gauss points between the two runs.
use rule linear_integration as quadrature with:
    wildcard_constraints:
        **RUN.made_by("quadrature"),


# Relinearize within each time step, to each of several tolerances.
use rule linear_integration as stepwise with:
    wildcard_constraints:
        **RUN.made_by("stepwise"),


# Estimate the initial increment by 4D-Var, from observations of the perturbed run.
use rule linear_integration as assimilation with:
    wildcard_constraints:
        **RUN.made_by("assimilation"),


# Integrate the tangent linear model of the advection about the control.
use rule linear_integration as advected_linear_integration with:
    wildcard_constraints:
        **RUN.made_by("advected_linear_integration"),


rule reforecast:
    """Run the nonlinear model from each of a linear run's initial estimates."""
    input:
        unpack(REFORECAST.inputs),
    output:
        REFORECAST.path,
    log:
        REFORECAST.log,
    benchmark:
        REFORECAST.benchmark
    wildcard_constraints:
        **REFORECAST.made_by("reforecast"),
    priority: REFORECAST.priority
    group:
        REFORECAST.group
    conda:
        installed
    threads: REFORECAST.threads
    resources:
        **REFORECAST.requests,
    params:
        **REFORECAST.recipe,
    script:
        "../scripts/{params.script}"


rule indices:
    """Reduce runs to the measures that the figures and claims need."""
    input:
        unpack(INDICES.inputs),
    output:
        INDICES.path,
    log:
        INDICES.log,
    benchmark:
        INDICES.benchmark
    wildcard_constraints:
        **INDICES.made_by("indices"),
    priority: INDICES.priority
    group:
        INDICES.group
    conda:
        installed
    threads: INDICES.threads
    resources:
        **INDICES.requests,
    params:
        **INDICES.recipe,
    script:
        "../scripts/{params.script}"


# Reduce the singular vectors of one time to sizes, profiles and maps.
use rule indices as cape_summary with:
    wildcard_constraints:
        **INDICES.made_by("cape_summary"),


rule diagnostic:
    """Run one of a study's own scripts."""
    input:
        unpack(DIAGNOSTIC.inputs),
    output:
        DIAGNOSTIC.path,
    log:
        DIAGNOSTIC.log,
    benchmark:
        DIAGNOSTIC.benchmark
    wildcard_constraints:
        **DIAGNOSTIC.made_by("diagnostic"),
    priority: DIAGNOSTIC.priority
    group:
        DIAGNOSTIC.group
    conda:
        installed
    threads: DIAGNOSTIC.threads
    resources:
        **DIAGNOSTIC.requests,
    params:
        **DIAGNOSTIC.recipe,
    script:
        "../scripts/{params.script}"


# Compute the singular vectors of one time for each final norm, and run the twins.
use rule diagnostic as cape_vectors with:
    wildcard_constraints:
        **DIAGNOSTIC.made_by("cape_vectors"),


# Integrate all the linear models of a user's model at once, and keep their indices.
use rule diagnostic as linear_regimes with:
    wildcard_constraints:
        **DIAGNOSTIC.made_by("linear_regimes"),


rule whole_assessment:
    """Make all files of a cheap model's assessment in one job, to save starting one for each."""
    input:
        unpack(SUMMARY.inputs),
    output:
        SUMMARY.path,
        CONTROL.path,
        expand(
            DIAGNOSTIC.path,
            name=["derivatives", "growth", "reference", "regimes", "sweep"],
            allow_missing=True,
        ),
    log:
        SUMMARY.log,
    benchmark:
        SUMMARY.benchmark
    wildcard_constraints:
        **SUMMARY.made_by("whole_assessment"),
    priority: SUMMARY.priority
    conda:
        installed
    threads: SUMMARY.threads
    resources:
        **SUMMARY.requests,
    params:
        **SUMMARY.recipe,
    script:
        "../scripts/{params.script}"


rule program_run:
    """Run one command of a user's program, and keep its output in the program's own layout."""
    input:
        unpack(PROGRAM_RUN.inputs),
    output:
        PROGRAM_RUN.path,
    log:
        PROGRAM_RUN.log,
    benchmark:
        PROGRAM_RUN.benchmark
    wildcard_constraints:
        **PROGRAM_RUN.made_by("program_run"),
    priority: PROGRAM_RUN.priority
    group:
        PROGRAM_RUN.group
    conda:
        installed
    threads: PROGRAM_RUN.threads
    resources:
        **PROGRAM_RUN.requests,
    params:
        **PROGRAM_RUN.recipe,
    script:
        "../scripts/{params.script}"


rule part:
    """Run any script above for some of the members. The usual rule then joins the parts."""
    input:
        unpack(PART.inputs),
    output:
        temp(PART.path),
    log:
        PART.log,
    benchmark:
        PART.benchmark
    wildcard_constraints:
        **PART.made_by("part"),
    priority: PART.priority
    group:
        PART.group
    conda:
        installed
    threads: PART.threads
    resources:
        **PART.requests,
    params:
        **PART.recipe,
    script:
        "../scripts/{params.script}"


remove_rules(UNWANTED_PARENTS)

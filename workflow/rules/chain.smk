# The chain that every experiment follows:
#
#   trajectory → perturbed_run → linear_integration | relinearization | quadrature | … → indices
#
# `RUN.input("control")` is the trajectory.nc of the run's experiment, and likewise for perturbed.nc.
# They are looked up because the points of a sweep share them.
#
# Rules that make the same kind of file are told apart by their constraints. `parts` is empty unless
# an ensemble is split: then `part` jobs run the rule's script, and the rule joins what they make.

PLAN.complete(command)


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
    resources:
        **RESOURCE.requests,
    params:
        **RESOURCE.recipe,
    script:
        "../scripts/{params.script}"


rule trajectory:
    """Spin each member up, and store its control run."""
    input:
        data=CONTROL.input("data"),
        start=CONTROL.input("start"),
        parts=CONTROL.parts,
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
    resources:
        **CONTROL.requests,
    params:
        **CONTROL.recipe,
    script:
        "../scripts/trajectory.py"


rule perturbed_run:
    """Run the nonlinear model again, from a perturbed start."""
    input:
        control=PERTURBED.input("control"),
        parts=PERTURBED.parts,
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
    resources:
        **PERTURBED.requests,
    params:
        **PERTURBED.recipe,
    script:
        "../scripts/perturbed_run.py"


rule linear_integration:
    """Integrate the tangent linear model once, about the control or the mean of the two runs."""
    input:
        control=RUN.input("control"),
        perturbed=RUN.input("perturbed"),
        parts=RUN.parts,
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
    resources:
        **RUN.requests,
    params:
        **RUN.recipe,
    script:
        "../scripts/linear_integration.py"


rule relinearization:
    """Integrate again and again, about the control plus half the last estimate."""
    input:
        control=RUN.input("control"),
        perturbed=RUN.input("perturbed"),
        parts=RUN.parts,
    output:
        RUN.path,
    log:
        RUN.log,
    benchmark:
        RUN.benchmark
    wildcard_constraints:
        **RUN.made_by("relinearization"),
    priority: RUN.priority
    group:
        RUN.group
    conda:
        installed
    resources:
        **RUN.requests,
    params:
        **RUN.recipe,
    script:
        "../scripts/relinearization.py"


rule quadrature:
    """Integrate with the Jacobian averaged over Gauss points between the two runs."""
    input:
        control=RUN.input("control"),
        perturbed=RUN.input("perturbed"),
        parts=RUN.parts,
    output:
        RUN.path,
    log:
        RUN.log,
    benchmark:
        RUN.benchmark
    wildcard_constraints:
        **RUN.made_by("quadrature"),
    priority: RUN.priority
    group:
        RUN.group
    conda:
        installed
    resources:
        **RUN.requests,
    params:
        **RUN.recipe,
    script:
        "../scripts/quadrature.py"


rule stepwise:
    """Relinearize within each time step, to each of several tolerances."""
    input:
        control=RUN.input("control"),
        perturbed=RUN.input("perturbed"),
        parts=RUN.parts,
    output:
        RUN.path,
    log:
        RUN.log,
    benchmark:
        RUN.benchmark
    wildcard_constraints:
        **RUN.made_by("stepwise"),
    priority: RUN.priority
    group:
        RUN.group
    conda:
        installed
    resources:
        **RUN.requests,
    params:
        **RUN.recipe,
    script:
        "../scripts/stepwise.py"


rule assimilation:
    """Estimate the initial increment by 4D-Var, from observations of the perturbed run."""
    input:
        control=CONTROL.path,
        observations="results/experiments/{experiment}/diagnostics/observations.nc",
    output:
        RUN.path,
    log:
        RUN.log,
    benchmark:
        RUN.benchmark
    wildcard_constraints:
        **RUN.made_by("assimilation"),
    priority: RUN.priority
    group:
        RUN.group
    conda:
        installed
    resources:
        **RUN.requests,
    params:
        **RUN.recipe,
    script:
        "../scripts/assimilation.py"


rule reforecast:
    """Run the nonlinear model from each of a linear run's initial estimates."""
    input:
        control=CONTROL.path,
        estimate=RUN.path,
        parts=REFORECAST.parts,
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
    resources:
        **REFORECAST.requests,
    params:
        **REFORECAST.recipe,
    script:
        "../scripts/reforecast.py"


rule indices:
    """Compare a linear run or a reforecast with the difference of the two nonlinear runs."""
    input:
        control=INDICES.input("control"),
        perturbed=INDICES.input("perturbed"),
        estimate=INDICES.input("estimate"),
        parts=INDICES.parts,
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
    resources:
        **INDICES.requests,
    params:
        **INDICES.recipe,
    script:
        "../scripts/indices.py"


rule diagnostic:
    """Run a study's own script, on the inputs that its `study.diagnostic` names."""
    input:
        unpack(DIAGNOSTIC.inputs),
        parts=DIAGNOSTIC.parts,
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
    resources:
        **DIAGNOSTIC.requests,
    params:
        **DIAGNOSTIC.recipe,
    script:
        "../scripts/{params.script}"


rule part:
    """Run the script of any rule above for some of the members."""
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
    resources:
        **PART.requests,
    params:
        **PART.recipe,
    script:
        "../scripts/{params.script}"

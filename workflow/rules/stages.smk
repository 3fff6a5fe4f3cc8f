"""The stages. Each is generic over models and experiments, and writes one CF NetCDF file."""

RESOURCE = "resources/{name}.nc"
TRAJECTORY = EXPERIMENT + "/trajectory.nc"
PERTURBED = EXPERIMENT + "/perturbed.nc"
LINEAR = EXPERIMENT + "/linear/{name}.nc"
REFORECAST = EXPERIMENT + "/reforecast/{name}.nc"
INDICES = EXPERIMENT + "/indices/{name}.nc"
DIAGNOSTIC = EXPERIMENT + "/diagnostics/{name}.nc"


rule retrieve:
    """Convert outside data: a user's analysis, or a wheel, downloaded unless resources/ holds it."""
    input:
        inputs(RESOURCE),
    output:
        RESOURCE,
    log:
        log_of(RESOURCE),
    localrule: True
    priority: urgency(RESOURCE)
    resources:
        mem_mb=memory(RESOURCE),
        processors=processors(RESOURCE),
    params:
        recipe=recipe(RESOURCE),
    script:
        "../scripts/stage.py"


rule trajectory:
    """Spin up and run the nonlinear model."""
    input:
        inputs(TRAJECTORY),
    output:
        TRAJECTORY,
    log:
        log_of(TRAJECTORY),
    priority: urgency(TRAJECTORY)
    resources:
        mem_mb=memory(TRAJECTORY),
        processors=processors(TRAJECTORY),
    params:
        recipe=recipe(TRAJECTORY),
    script:
        "../scripts/stage.py"


rule perturbed_run:
    """Run it again from a randomly perturbed or a lagged state."""
    input:
        inputs(PERTURBED),
    output:
        PERTURBED,
    log:
        log_of(PERTURBED),
    priority: urgency(PERTURBED)
    resources:
        mem_mb=memory(PERTURBED),
        processors=processors(PERTURBED),
    params:
        recipe=recipe(PERTURBED),
    script:
        "../scripts/stage.py"


rule linear_integration:
    """Estimate the difference of the two runs: standard, optimal, relinearized or inverse."""
    input:
        inputs(LINEAR),
    output:
        LINEAR,
    log:
        log_of(LINEAR),
    priority: urgency(LINEAR)
    resources:
        mem_mb=memory(LINEAR),
        processors=processors(LINEAR),
    params:
        recipe=recipe(LINEAR),
    script:
        "../scripts/stage.py"


rule reforecast:
    """Run the nonlinear model from estimated initial increments."""
    input:
        inputs(REFORECAST),
    output:
        REFORECAST,
    log:
        log_of(REFORECAST),
    priority: urgency(REFORECAST)
    resources:
        mem_mb=memory(REFORECAST),
        processors=processors(REFORECAST),
    params:
        recipe=recipe(REFORECAST),
    script:
        "../scripts/stage.py"


rule indices:
    """Compare an estimate with the true difference."""
    input:
        inputs(INDICES),
    output:
        INDICES,
    log:
        log_of(INDICES),
    priority: urgency(INDICES)
    resources:
        mem_mb=memory(INDICES),
        processors=processors(INDICES),
    params:
        recipe=recipe(INDICES),
    script:
        "../scripts/stage.py"


rule diagnostic:
    """Derive singular values, growth rates, distances or maps."""
    input:
        inputs(DIAGNOSTIC),
    output:
        DIAGNOSTIC,
    log:
        log_of(DIAGNOSTIC),
    priority: urgency(DIAGNOSTIC)
    resources:
        mem_mb=memory(DIAGNOSTIC),
        processors=processors(DIAGNOSTIC),
    params:
        recipe=recipe(DIAGNOSTIC),
    script:
        "../scripts/stage.py"

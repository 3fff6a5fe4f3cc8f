# The pictures of docs/ideas.md. Each makes its own few short runs, and no config changes them.

study = PLAN.study("ideas", in_all=False)


rule ideas_increment:
    """The increment, and two linear estimates of it."""
    input:
        study.figure("ideas_increment"),


rule ideas_mean_trajectory:
    """Why the derivative half way between two states gives their exact difference."""
    input:
        study.figure("ideas_mean_trajectory"),


rule ideas_relinearization:
    """How the iterations approach the increment."""
    input:
        study.figure("ideas_relinearization"),


rule ideas_quadrature:
    """How more points help where the model is more than quadratic."""
    input:
        study.figure("ideas_quadrature"),


rule ideas_sensitivity:
    """What one adjoint run says about an aspect of the forecast."""
    input:
        study.figure("ideas_sensitivity"),


rule ideas:
    """The pictures of the manual's page of ideas. They are not part of `all`."""
    input:
        [file for step in study.targets.values() for file in step.files],

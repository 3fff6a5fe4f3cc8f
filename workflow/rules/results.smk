"""Figures, tables and the scorecard. They only read NetCDF."""

FIGURE = "results/figures/{name}.png"
TABLE = "results/tables/{name}.csv"
SCORECARD = "results/scorecard.csv"


rule plot:
    """Draw a figure as PNG and PDF."""
    input:
        inputs(FIGURE),
    output:
        FIGURE,
        FIGURE.replace(".png", ".pdf"),
    log:
        log_of(FIGURE),
    resources:
        mem_mb=memory(FIGURE),
        processors=processors(FIGURE),
    params:
        recipe=recipe(FIGURE),
    script:
        "../scripts/plot.py"


rule table:
    """Write a table as CSV."""
    input:
        inputs(TABLE),
    output:
        TABLE,
    log:
        log_of(TABLE),
    resources:
        mem_mb=memory(TABLE),
        processors=processors(TABLE),
    params:
        recipe=recipe(TABLE),
    script:
        "../scripts/table.py"


rule score:
    """Measure every published claim."""
    input:
        inputs(SCORECARD),
    output:
        SCORECARD,
    log:
        log_of(SCORECARD),
    resources:
        mem_mb=memory(SCORECARD),
        processors=processors(SCORECARD),
    params:
        recipe=recipe(SCORECARD),
    script:
        "../scripts/table.py"

"""Where the files of tlpipe itself are, and how results are written and described."""

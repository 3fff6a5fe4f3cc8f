"""The config's schema: one section for each study, and its errors in plain words."""

"""From inner products to indices and regimes, for runs of any origin."""

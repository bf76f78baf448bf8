"""Our adjusted estimator: each nuisance starts from a regression, which the kernel corrects."""

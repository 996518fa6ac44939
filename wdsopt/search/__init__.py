"""General optimisation, independent of hydraulics: budgets, progress and algorithms."""

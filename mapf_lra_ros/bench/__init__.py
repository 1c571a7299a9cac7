"""The benchmark: named suites of problems, their measurement, and the tables and plots that come of it."""

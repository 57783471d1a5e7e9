"""The maintenance system: periodic tests, the fault book, assets, jobs and handover."""

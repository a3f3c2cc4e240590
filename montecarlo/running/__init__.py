"""Running a study: random streams, jobs, workers, checkpoints and replay."""

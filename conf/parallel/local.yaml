n_jobs: -1  # worker processes; -1 is one per core

"""Where the work runs: compiled kernels, workers on this machine, and the cluster."""

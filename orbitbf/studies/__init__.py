"""Many runs: sweeps, the paper's figures, scaling benchmarks and passes."""

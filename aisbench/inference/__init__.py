"""One run of one sampler on one model: `sample`, its `Result` and its checkpoints."""

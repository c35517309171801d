"""How the runner sees a sampler, built in or a user's own: settings, cost and trials."""

"""How far an effect can be trusted. Start at `run`, which leaves out one cluster at a time."""

"""The exhibits of the simulations, the selection logits and the sensitivity."""

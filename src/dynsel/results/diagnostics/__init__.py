"""Whether to trust an estimate: its `overlap`, its `support`, its `history`, and `advice`."""

"""Whether to trust an estimate: `overlap`, history `balance`, and `advice` on the design."""

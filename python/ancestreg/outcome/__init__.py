"""The size of an input's effect: transfer functions with autoregressive noise (Box and Jenkins, 1970)."""

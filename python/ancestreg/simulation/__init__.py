"""Structural VAR models: their true ancestors, and data drawn from them."""

"""The result of `causal_effects`: its content, its words, its plots, and the public class with its stored form."""

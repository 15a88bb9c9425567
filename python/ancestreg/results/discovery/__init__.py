"""The result of `discover`: its content, its words, its plots, and the public class with its stored form."""

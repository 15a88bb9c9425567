"""What a user holds after a fit, and its forms as text, tables, plots and files."""

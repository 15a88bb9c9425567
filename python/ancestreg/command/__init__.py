"""The `ancestreg` command. Results go to standard output, and messages to standard error."""

"""From a user's data and arguments to step 1. Every entry point begins with this."""

"""What the entry points share: from a user's arguments to step 1, and from the checks to a test."""

"""From step 1 to a result: the choice of a test, the order within a step, and the grades."""

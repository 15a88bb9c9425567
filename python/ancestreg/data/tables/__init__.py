"""From a user's table to checked series: numbers in time order, with their gaps and recordings."""

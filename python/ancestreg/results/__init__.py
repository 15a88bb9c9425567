"""What a user holds: a plain result with the methods that print, draw and store it."""

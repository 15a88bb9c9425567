"""What every layer uses: checks of arguments, names, phrases, files and progress."""

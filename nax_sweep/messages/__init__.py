"""What we tell the user, as data: errors, warnings, notes and progress."""

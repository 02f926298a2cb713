"""Files become a series; calendars, splits and weather scenarios."""

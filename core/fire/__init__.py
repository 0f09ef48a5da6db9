"""Fire alarms, fire lines and revisit times, after the FUEGO programme."""

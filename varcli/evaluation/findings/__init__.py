"""What is wrong, and where: failed verdicts, zones, and faults in the data."""

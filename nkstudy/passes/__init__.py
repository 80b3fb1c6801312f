"""Going through all outages, by covering or by enumeration."""

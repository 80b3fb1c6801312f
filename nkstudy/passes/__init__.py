"""Going through all outages, by covering or enumeration, and through all plans."""

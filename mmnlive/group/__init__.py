"""Grand averages and repeated-measures tests over many people's saved results."""

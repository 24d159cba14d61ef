"""When a recording may stop: evidence that stays valid however often one looks."""

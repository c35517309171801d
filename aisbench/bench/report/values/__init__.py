"""Our own numbers, from stored trials. Nothing here knows what a paper printed."""

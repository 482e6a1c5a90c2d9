"""From a checked study to a finished result: chunks, workers, saved work and progress."""

"""Running long work: threads, executors, progress and memory."""

# This machine, with one worker for each core.
kind: local
# jobs: 4  # worker processes

# This process, on as many threads as `threads` says.
name: threads

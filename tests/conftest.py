from hypothesis import settings

# No deadline, because an example may have to wait for a kernel to compile.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

"""A local run imports once, and forks a process for each job."""

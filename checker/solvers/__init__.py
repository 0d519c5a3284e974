"""SMT and LP back ends, child processes and deadlines. Nothing here knows of a railway."""

"""What looks for runs. It may be greedy, local or wrong: what it finds goes through replay."""

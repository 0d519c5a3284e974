"""From a spec to a transition system, and from there to a formula."""

"""Text, Graphviz diagrams and the HTML report, from a spec and a result alone."""

"""Questions about a table: what may change the answer, judged by the shape of the data and in any language."""

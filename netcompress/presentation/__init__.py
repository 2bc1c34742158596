"""Results for people: sentences, tables, charts and the HTML report."""

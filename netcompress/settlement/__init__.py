"""One cycle of a netting centre: invoices in many currencies become one payment for each party."""

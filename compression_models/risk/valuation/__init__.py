"""Contagion models in which a claim is valued from its debtor's equity. They share one engine and one gradient."""
